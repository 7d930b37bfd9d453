// A GThreadPool counts words, and tells a GMainLoop when it is done. With an argument, it counts without the GMutex.
#include <assert.h>
#include <glib.h>
#include <stdbool.h>

typedef struct {
    const char* text;
    guint words;
} Job;

static bool is_broken;
static GMutex lock;
static guint words;
static GMainLoop* loop;
static int jobs_left;
static guint reported;

static gboolean report(gpointer done) {
    Job* job = done;
    reported += job->words;
    g_free(job);
    if (--jobs_left == 0)
        g_main_loop_quit(loop);
    return G_SOURCE_REMOVE;
}

static void count_words(gpointer next, gpointer unused) {
    (void)unused;
    Job* job = next;
    gchar** parts = g_strsplit(job->text, " ", -1);
    job->words = g_strv_length(parts);
    g_strfreev(parts);
    if (!is_broken)
        g_mutex_lock(&lock);
    words += job->words; // the cause
    if (!is_broken)
        g_mutex_unlock(&lock);
    g_idle_add(report, job);
}

int main(int count, char** arguments) {
    (void)arguments;
    is_broken = count > 1;
    const char* const texts[] = {"one", "two words", "three more words", "and four at last"};
    jobs_left = G_N_ELEMENTS(texts);
    loop = g_main_loop_new(NULL, FALSE);
    GThreadPool* pool = g_thread_pool_new(count_words, NULL, 2, TRUE, NULL);
    for (size_t index = 0; index < G_N_ELEMENTS(texts); index++) {
        Job* job = g_new0(Job, 1);
        job->text = texts[index];
        g_thread_pool_push(pool, job, NULL);
    }
    g_main_loop_run(loop);
    g_thread_pool_free(pool, FALSE, TRUE);
    assert(reported == 10 && words == 10);
}
