// cslr_use_openmp, in a host that traps floating-point exceptions and rounds upward. For glibc on x86-64.

#define _GNU_SOURCE
#include <cslr_openmp.h>
#include <fenv.h>
#include <omp.h>
#include <stdlib.h>
#include <xmmintrin.h>

#include "host.h"

enum { THREADS = 3, FLAGS = 0x3f };

// These stand in front of the C library's allocator, for cslr and OpenMP too.
void *__libc_malloc(size_t), *__libc_calloc(size_t, size_t), *__libc_realloc(void *, size_t), *__libc_memalign(size_t, size_t);
static long allocations;
#define COUNTED(call) (__sync_fetch_and_add(&allocations, 1), call)
void *malloc(size_t size) { return COUNTED(__libc_malloc(size)); }
void *calloc(size_t count, size_t size) { return COUNTED(__libc_calloc(count, size)); }
void *realloc(void *old, size_t size) { return COUNTED(__libc_realloc(old, size)); }
int posix_memalign(void **made, size_t alignment, size_t size) { return !(*made = COUNTED(__libc_memalign(alignment, size))); }

// It is large enough for every thread to get some tasks. In another mode, they would trap or round to other bits.
static host large_host(void) {
    cslr_config config = small_config(CSLR_SCHEME_CSLR1M, CSLR_DOUBLE);
    config.n = 32;
    config.levels = 6;
    return start(&config, 1.5);
}

// OpenMP's threads are born in the first step, and take the mode of the thread that makes them.
static void the_threads_keep_the_hosts_mode(host *h, host *alone) {
    feenableexcept(FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW | FE_UNDERFLOW);
    fesetround(FE_UPWARD);
    const unsigned mode = _mm_getcsr() | FLAGS;
    int kept = 0;
    run(h, 8);
#pragma omp parallel reduction(+ : kept)
    kept += (_mm_getcsr() | FLAGS) == mode;
    fesetenv(FE_DFL_ENV);
    run(alone, 8);
    CHECK(kept == THREADS && same_state(h, alone));
}

static void a_steady_step_allocates_nothing(host *h, host *alone) {
    for (int step = 0; step < 5; step++) {
        const long before = allocations;
        run_3d(h, false);
        CHECK(step == 0 ? allocations > before : step < 3 || allocations == before);
        run_3d(alone, false);
    }
    CHECK(same_state(h, alone));
}

static void other_teams_give_the_same_bits(host *h, host *alone) {
    for (int threads = 1; threads <= 5; threads += 4) {
        omp_set_num_threads(threads);
        run(h, 1);
    }
    // From inside a parallel region, where the step has one thread, and then nested ones.
    for (int depth = 1; depth <= 2; depth++) {
        omp_set_max_active_levels(depth);
#pragma omp parallel num_threads(2)
        if (omp_get_thread_num() == omp_get_num_threads() - 1) run(h, 1);
    }
    run(alone, 4);
    CHECK(same_state(h, alone));
}

int main(void) {
    host h = large_host(), alone = large_host();
    omp_set_dynamic(0);
    omp_set_num_threads(THREADS);
    REFUSED(cslr_use_openmp(NULL), CSLR_ERROR_ARGUMENT, "solver is null");
    OK(cslr_use_openmp(h.solver));
    the_threads_keep_the_hosts_mode(&h, &alone);
    a_steady_step_allocates_nothing(&h, &alone);
    other_teams_give_the_same_bits(&h, &alone);
    stop(&h);
    stop(&alone);
    return 0;
}
