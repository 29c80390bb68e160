// A host that traps or flushes to zero gets the ordinary result, and gets its own mode back. For glibc on x86-64.

#define _GNU_SOURCE
#include <fenv.h>
#include <math.h>
#include <xmmintrin.h>

#include "host.h"

enum { FLUSH_TO_ZERO = 0x8040, TRAPS = FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW | FE_UNDERFLOW };

// One tracer is zero with a spike and one fades into subnormals, which tempt a limiter into 0/0 and underflow.
static host awkward_host(const cslr_config *config) {
    host h = start(config, 1.5);
    const size_t each = elements(&h.field[AIR]);
    for (size_t k = 0; k < each; k++) {
        set(&h.field[Q], 2 * each + k, (config->precision == CSLR_DOUBLE ? 1e-300 : 1e-30) * pow(0.1, k / 8 % 14));
        set(&h.field[Q], k, k == 100);
    }
    return h;
}

static void exercise(host *h, cslr_summary *summary) {
    const cslr_array *f = h->field;
    OK(cslr_finalize(h->solver));
    OK(cslr_init(&h->config, &h->solver));
    REFUSED(cslr_set_bounds(h->solver, 0, NAN, 1), CSLR_ERROR_ARGUMENT, "bounds");
    OK(init_moments(h));
    run(h, 2);
    run_3d(h, true);
    OK(cslr_advect_density_strided(h->solver, 1, &f[EAST], &f[NORTH], &f[Q], &f[MOMENTS]));
    CHECK(cslr_advect_density_strided(h->solver, NAN, &f[EAST], &f[NORTH], &f[Q], &f[MOMENTS]) != CSLR_OK);
    OK(cslr_summarise_strided(h->solver, &f[AIR], &f[Q], summary));
}

static void the_mode_changes_nothing(cslr_config config, int traps, unsigned flush, int rounding) {
    host ordinary = awkward_host(&config);
    cslr_summary expected[3], summary[3];
    exercise(&ordinary, expected);
    for (config.threads = 1; config.threads <= 3; config.threads++) {
        host h = awkward_host(&config);
        feclearexcept(FE_ALL_EXCEPT);
        feenableexcept(traps);
        fesetround(rounding);
        _mm_setcsr(_mm_getcsr() | flush);
        const unsigned mode = _mm_getcsr();
        exercise(&h, summary);
        // The register holds the exception flags too, so none was raised.
        CHECK(_mm_getcsr() == mode && fegetexcept() == traps);
        fesetenv(FE_DFL_ENV);
        CHECK(same_state(&h, &ordinary) && summary[2].mass == expected[2].mass && summary[2].max > 0);
        stop(&h);
    }
    stop(&ordinary);
}

int main(void) {
    for (int k = 0; k < 4; k++) {
        cslr_config config = small_config(k & 1 ? CSLR_SCHEME_QUARTIC : CSLR_SCHEME_CSLR1M, k & 2 ? CSLR_SINGLE : CSLR_DOUBLE);
        the_mode_changes_nothing(config, TRAPS, 0, FE_TONEAREST);
        the_mode_changes_nothing(config, 0, FLUSH_TO_ZERO, FE_TONEAREST);
        the_mode_changes_nothing(config, TRAPS, FLUSH_TO_ZERO, FE_UPWARD);
    }
    return 0;
}
