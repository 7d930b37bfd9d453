// Programs that use files. Each prints what it learns, so that a replay has to learn the same.
#define _GNU_SOURCE
#include "../cases.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <glob.h>
#include <limits.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

static void print_file(const char* path) {
    char text[100] = "";
    FILE* file = fopen(path, "r");
    assert(file != NULL);
    printf("%s: %s\n", path, fgets(text, sizeof text, file) != NULL ? text : "nothing");
    fclose(file);
}

static void write_file(const char* path, const char* mode, const char* text) {
    FILE* file = fopen(path, mode);
    assert(file != NULL);
    fputs(text, file);
    fclose(file);
}

static void print_status(const char* path) {
    struct stat status;
    if (lstat(path, &status) != 0)
        printf("%s: %s\n", path, strerror(errno));
    else
        printf("%s: mode %o, size %ld, number %lu, time %ld\n", path, status.st_mode, status.st_size, status.st_ino,
               status.st_mtim.tv_nsec);
}

static void print_folder(const char* path) {
    DIR* folder = opendir(path);
    assert(folder != NULL);
    for (const struct dirent* entry; (entry = readdir(folder)) != NULL;)
        printf("%s has %s\n", path, entry->d_name);
    closedir(folder);
}

static int remove_entry(const char* path, const struct stat* status, int type, struct FTW* place) {
    printf("removing %s, of type %d and mode %o, at level %d\n", path + place->base, type, status->st_mode,
           place->level);
    return remove(path);
}

static void reads_what_is_given(void) {
    print_file("given/one");
    print_file("given/link");
    print_status("given/one");
    print_status("given/link");
    print_status("given/missing");
    print_folder("given");
    char path[PATH_MAX] = "";
    printf("%zd %s\n", readlink("given/link", path, sizeof path - 1), path);
    puts(realpath("given/link", path));
    puts(getcwd(path, sizeof path));
    glob_t found;
    const int error = glob("given/*/*", 0, NULL, &found);
    assert(error == 0);
    print_file(found.gl_pathv[0]);
    struct statvfs space;
    printf("%d %lu\n", statvfs("given", &space), space.f_bfree);
    const int folder = open("given", O_RDONLY | O_DIRECTORY);
    printf("%.3s\n", (char*)mmap(NULL, 3, PROT_READ, MAP_PRIVATE, openat(folder, "two", O_RDONLY), 0));
    printf("%d\n", chdir("given/deep"));
    print_file("../two");
    print_file("/proc/self/stat");
    print_file("/proc/uptime");
}

static void changes_what_is_given(void) {
    write_file("given/one", "a", " and more");
    print_file("given/one");
    printf("%d\n", rename("given/two", "given/deep/moved"));
    print_file("given/deep/moved");
    printf("%d\n", rmdir("given/deep") == 0 ? 0 : errno);
    printf("%d\n", mkdir("made", 0700));
    printf("%d\n", symlink("../given/deep/three", "made/link"));
    print_file("made/link");
    printf("%d\n", nftw("given", remove_entry, 8, FTW_DEPTH | FTW_PHYS));
}

static void uses_links(void) {
    write_file("given/shortcut/new", "w", "by the link");
    print_file("given/deep/new");
    print_file("given/one");
    write_file("given/link", "w", "changed");
    print_file("given/one");
    printf("%d %d\n", unlink("given/dangling"), unlink("given/shortcut"));
    const int folder = open("given/deep", O_RDONLY | O_DIRECTORY);
    printf("%d\n", rename("given/deep", "given/renamed"));
    printf("%d\n", faccessat(folder, "new", R_OK, 0));
    printf("%d\n", lchmod("given/two", 0600) + lutimes("given/two", NULL));
}

static void meets_foreign_lock(void) {
    const int file = open("given/one", O_RDWR);
    int ready[2];
    int done[2];
    char byte = 0;
    assert(pipe(ready) == 0 && pipe(done) == 0);
    if (fork() == 0)
        _exit(close(done[1]) + lockf(file, F_LOCK, 0) + (int)write(ready[1], "!", 1) + (int)read(done[0], &byte, 1));
    assert(read(ready[0], &byte, 1) == 1);
    printf("%d %d\n", lockf(file, F_TEST, 0), lockf(file, F_TLOCK, 0));
    close(done[1]);
    printf("%d\n", lockf(file, F_LOCK, 0));
    wait(NULL);
}

static char scratch[] = "scratch-XXXXXX";

static void fill_own_file(void) {
    char path[64];
    snprintf(path, sizeof path, "%s/part-XXXXXX", scratch);
    const int file = mkstemp(path);
    char text[8] = "";
    assert(write(file, "written", 7) == 7 && pread(file, text, 7, 0) == 7 && strcmp(text, "written") == 0);
    close(file);
}

static void uses_temporary_names(void) {
    puts(mkdtemp(scratch));
    run_both(fill_own_file, fill_own_file);
    print_folder(scratch);
    FILE* anonymous = tmpfile();
    fputs("kept", anonymous);
    rewind(anonymous);
    printf("%c\n", fgetc(anonymous));
}

static void shares_files_with_children(void) {
    write_file("note", "w", "mine");
    printf("%d\n",
           system("echo >>started; printf theirs >note; echo from a child; mkdir box; printf new >box/item; exit 3"));
    print_file("note");
    print_folder("box");
    print_file("box/item");
    printf("%d\n", system("rm box/item"));
    printf("%d\n", rmdir("box"));

    const int log = open("note", O_WRONLY | O_APPEND);
    assert(system("printf ', appended' >>note") == 0 && write(log, ", and mine", 10) == 10 && close(log) == 0);
    assert(system("mv note moved && cp moved note") == 0);
    print_file("moved");

    FILE* output = popen("echo >>started; date +%N", "r");
    char line[32] = "";
    printf("%s", fgets(line, sizeof line, output));
    printf("%d\n", pclose(output));

    const int shared = open("note", O_RDWR | O_TRUNC);
    const pid_t child = fork();
    if (child == 0)
        _exit(write(shared, "forked", 6) == 6 ? 7 : 1);
    int status = 0;
    printf("%d\n", waitpid(child, &status, 0) == child ? WEXITSTATUS(status) : -1);
    printf("%d %.*s\n", child, (int)pread(shared, line, sizeof line, 0), line);
}

static void shares_memory_with_child(void) {
    atomic_int* shared = mmap(NULL, sizeof *shared, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (fork() == 0) {
        *shared = 5;
        _exit(0);
    }
    wait(NULL);
    assert(*shared == 5);
}

static void reads_large_file(void) {
    print_file("large");
}

static int entries;

static void append_entry(void) {
    const int file = open("given/journal", O_WRONLY | O_CREAT | O_APPEND, 0600);
    assert(write(file, "x", 1) == 1);
    close(file);
    const int seen = entries;
    entries = seen + 1;
}

// It only passes in a folder that has no journal yet.
static void loses_an_entry(void) {
    print_file("given/one");
    assert(access("given/journal", F_OK) != 0);
    run_both(append_entry, append_entry);
    struct stat journal;
    stat("given/journal", &journal);
    unlink("given/journal");
    assert(journal.st_size == entries);
}

static atomic_int is_first_done;

static void go_first(void) {
    is_first_done = 1;
}

static void go_second(void) {
    usleep(50000);
    print_file(is_first_done ? "given/one" : "given/two");
}

static void reads_by_order(void) {
    run_both(go_first, go_second);
}

MAIN_OF_CASES(CASE(reads_what_is_given), CASE(changes_what_is_given), CASE(uses_links), CASE(meets_foreign_lock),
              CASE(uses_temporary_names), CASE(shares_files_with_children), CASE(shares_memory_with_child),
              CASE(reads_large_file), CASE(loses_an_entry), CASE(reads_by_order))
