// What a solver leaves in the host's process: no thread, and no advice on its memory if the host declines it.
// For Linux with glibc.

#define _GNU_SOURCE
#include <dlfcn.h>
#include <malloc.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "host.h"

// This stands in front of the C library's, for the library too.
static int advised;
int madvise(void *start, size_t length, int advice) {
    advised += advice == MADV_HUGEPAGE;
    return (int)syscall(SYS_madvise, start, length, advice);
}

// So does this. Each thread lingers after its work, and only then counts as ended.
typedef struct {
    void *(*work)(void *), *argument;
} errand;
static errand errands[8];
static int started, ended;

static void *linger(void *given) {
    const errand *own = given;
    void *result = own->work(own->argument);
    usleep(50000);
    __sync_fetch_and_add(&ended, 1);
    return result;
}

int pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*work)(void *), void *argument) {
    int (*create)(pthread_t *, const pthread_attr_t *, void *(*)(void *), void *);
    *(void **)&create = dlsym(RTLD_NEXT, "pthread_create");
    errands[started] = (errand){work, argument};
    return create(thread, attributes, linger, &errands[started++]);
}

static void finalize_waits_for_the_workers(void) {
    cslr_config config = small_config(CSLR_SCHEME_CSLR1M, CSLR_DOUBLE);
    config.threads = 4;
    host h = start(&config, 1.5);
    run(&h, 1);
    stop(&h);
    CHECK(started == 3 && __sync_fetch_and_add(&ended, 0) == 3);
}

static void run_here(void *context, void (*work)(void *), void *job) {
    (void)context;
    work(job);
}

static void lending_ends_the_workers(void) {
    cslr_config config = small_config(CSLR_SCHEME_CSLR1M, CSLR_DOUBLE);
    config.threads = 3;
    started = ended = 0;
    host h = start(&config, 1.5);
    OK(cslr_lend_threads(h.solver, 3, run_here, NULL));
    CHECK(__sync_fetch_and_add(&ended, 0) == 2);
    run(&h, 1);
    stop(&h);
    CHECK(started == 2);
}

// Runs a test in a process of its own, and returns its result.
static int in_a_child(int (*test)(long), long argument) {
    int status;
    pid_t child = fork();
    if (!child) _exit(test(argument));
    CHECK(waitpid(child, &status, 0) == child && WIFEXITED(status) && WEXITSTATUS(status) != 1);
    return WEXITSTATUS(status);
}

enum { YES = 2, NO };

static int is_advised(long declined) {
    cslr_config config = small_config(CSLR_SCHEME_CSLR1M, CSLR_DOUBLE);
    config.n = 32;
    config.tracers = 16;
    CHECK(!(declined ? setenv("CSLR_HUGE_PAGES", "0", 1) : unsetenv("CSLR_HUGE_PAGES")));
    host h = start(&config, 1.5);
    h.field[MOMENTS] = duplicate(&h.field[MOMENTS]); // as after a restart
    run(&h, 1);
    return advised ? YES : NO;
}

static int starts_with_room_for(long pages) {
    cslr_config config = small_config(CSLR_SCHEME_CSLR1M, CSLR_DOUBLE);
    cslr_solver *solver;
    long used;
    config.threads = 2;
    // The heap keeps enough for the solver itself, so that only its thread can want for memory.
    mallopt(M_MMAP_THRESHOLD, 1 << 20);
    mallopt(M_TRIM_THRESHOLD, 1 << 30);
    void *volatile room = malloc(900000);
    free(room);
    FILE *sizes = fopen("/proc/self/statm", "r");
    CHECK(sizes && fscanf(sizes, "%ld", &used) == 1);
    const struct rlimit limit = {(used + pages) * sysconf(_SC_PAGESIZE), RLIM_INFINITY};
    CHECK(!setrlimit(RLIMIT_AS, &limit));
    int32_t status = cslr_init(&config, &solver);
    CHECK(status == CSLR_OK || (status == CSLR_ERROR_MEMORY && said("threads")));
    OK(cslr_finalize(solver));
    usleep(10000); // time for a thread that nobody waited for to abort
    return status == CSLR_OK ? YES : NO;
}

// The hard cases leave room for a stack of 2 MB, and for little else.
static void a_thread_that_cannot_start_is_an_error(void) {
    const long megabyte = (1 << 20) / sysconf(_SC_PAGESIZE);
    CHECK(in_a_child(starts_with_room_for, megabyte) == NO);
    for (long pages = 0; pages < 16; pages++) in_a_child(starts_with_room_for, 2 * megabyte + pages);
    CHECK(in_a_child(starts_with_room_for, 32 * megabyte) == YES);
}

int main(void) {
    CHECK(in_a_child(is_advised, false) == YES);
    CHECK(in_a_child(is_advised, true) == NO);
    a_thread_that_cannot_start_is_an_error();
    finalize_waits_for_the_workers();
    lending_ends_the_workers();
    return 0;
}
