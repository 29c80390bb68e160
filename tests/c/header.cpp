// The header is valid C++, and gives the functions C linkage.

#include "cslr.h"

int main() {
    cslr_config config;
    cslr_solver *solver = nullptr;
    size_t length = 0;
    if (cslr_config_init(&config, sizeof config) != CSLR_OK) return 1;
    config.n = 4;
    return cslr_init(&config, &solver) || cslr_moments_len(solver, &length) || length == 0 || cslr_finalize(solver);
}
