// A steady step takes nothing from the heap, and sizes that cannot be had are errors. For glibc.

#include <errno.h>
#include <sys/resource.h>

#include "host.h"

// These stand in front of the C library's allocator, for the library too.
void *__libc_malloc(size_t), *__libc_calloc(size_t, size_t), *__libc_realloc(void *, size_t), *__libc_memalign(size_t, size_t);
static long allocations;
#define COUNTED(call) (__atomic_add_fetch(&allocations, 1, __ATOMIC_RELAXED), call)
void *malloc(size_t size) { return COUNTED(__libc_malloc(size)); }
void *calloc(size_t count, size_t size) { return COUNTED(__libc_calloc(count, size)); }
void *realloc(void *old, size_t size) { return COUNTED(__libc_realloc(old, size)); }
int posix_memalign(void **made, size_t alignment, size_t size) {
    return (*made = COUNTED(__libc_memalign(alignment, size))) ? 0 : ENOMEM;
}

static long allocations_so_far(void) { return __atomic_load_n(&allocations, __ATOMIC_RELAXED); }

static void a_steady_step_allocates_nothing(int32_t scheme) {
    cslr_config config = small_config(scheme, CSLR_DOUBLE);
    host h = start(&config, 1.5);
    const cslr_array *f = h.field;
    long before = allocations_so_far();
    CHECK(cslr_moments_len(h.solver, NULL) != CSLR_OK && allocations_so_far() > before); // the count sees the library
    for (int step = 0; step < 4; step++) {
        OK(mass_fluxes(&h));
        before = allocations_so_far();
        OK(cslr_advect(h.solver, f[AIR].data, f[FLUX_I].data, f[FLUX_J].data, f[Q].data, step % 2 ? f[MOMENTS].data : NULL));
        CHECK(step < 2 || allocations_so_far() == before);
    }
    stop(&h);
}

static void size_is_refused(int32_t n, int32_t levels, int32_t tracers, int32_t threads) {
    cslr_config config = small_config(CSLR_SCHEME_CSLR1M, CSLR_DOUBLE);
    cslr_solver *solver;
    config.n = n;
    config.levels = levels;
    config.tracers = tracers;
    config.threads = threads;
    int32_t status = cslr_init(&config, &solver);
    CHECK((status == CSLR_ERROR_SIZE || status == CSLR_ERROR_MEMORY) && solver == NULL);
}

int main(void) {
    a_steady_step_allocates_nothing(CSLR_SCHEME_CSLR1M);
    a_steady_step_allocates_nothing(CSLR_SCHEME_QUARTIC);

    // With a limit, allocation fails at once on any machine, however much it overcommits.
    const struct rlimit limit = {1 << 29, 1 << 29};
    CHECK(!setrlimit(RLIMIT_AS, &limit));
    size_is_refused(INT32_MAX, INT32_MAX, INT32_MAX, 1);
    size_is_refused(INT32_MAX, 1, 1, 1);
    size_is_refused(1 << 20, 1 << 20, 1 << 20, 1);
    size_is_refused(1 << 16, 1, 1, 1);
    size_is_refused(6144, 137, 1000, 1);
    size_is_refused(8, 1, INT32_MAX, 1);
    size_is_refused(8, 1, 1, INT32_MAX);
    a_steady_step_allocates_nothing(CSLR_SCHEME_CSLR1M);
    return 0;
}
