// Starts itself again by the variant of exec that its argument names, and then prints what it was given.
#define _GNU_SOURCE 1
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

int main(int count, char** arguments) {
    if (count != 2)
        return printf("%s %s\n", arguments[2], getenv("GIVEN")) < 0;
    char* const self = arguments[0];
    char* const again[] = {self, "again", "argument", NULL};
    char* const given[] = {"GIVEN=variable", NULL};
    const char* how = arguments[1];
    if (strcmp(how, "execve") == 0)
        execve(self, again, given);
    if (strcmp(how, "execvpe") == 0)
        execvpe(self, again, given);
    if (strcmp(how, "execle") == 0)
        execle(self, self, "again", "argument", NULL, given);
    if (strcmp(how, "fexecve") == 0)
        fexecve(open(self, O_RDONLY), again, given);
    if (strcmp(how, "syscall") == 0)
        syscall(SYS_execveat, AT_FDCWD, self, again, given, 0);
    putenv(given[0]);
    if (strcmp(how, "execv") == 0 || (strcmp(how, "in_child") == 0 && fork() == 0))
        execv(self, again);
    if (strcmp(how, "execvp") == 0)
        execvp(self, again);
    if (strcmp(how, "execl") == 0)
        execl(self, self, "again", "argument", NULL);
    if (strcmp(how, "execlp") == 0)
        execlp(self, self, "again", "argument", NULL);
    wait(NULL);
    execl("./no_such_program", "no_such_program", NULL);
    // This ending has no hook, like that of the program after an exec.
    quick_exit(0);
}
