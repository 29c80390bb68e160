// 7 steps, then 13 in a new process with another thread count, equal 20. Usage: restart save|resume FILE

#include <stdio.h>
#include <string.h>

#include "host.h"

static void transfer(host *h, FILE *file, bool saving) {
    const int state[] = {AIR, Q, MOMENTS};
    for (size_t k = 0; k < COUNT(state); k++) {
        const cslr_array *a = &h->field[state[k]];
        size_t size = element_size(a), count = elements(a);
        CHECK((saving ? fwrite(a->data, size, count, file) : fread(a->data, size, count, file)) == count);
    }
}

int main(int argc, char **argv) {
    CHECK(argc == 3);
    const bool saving = !strcmp(argv[1], "save");
    FILE *file = fopen(argv[2], saving ? "wb" : "rb");
    CHECK(file != NULL);
    for (int k = 0; k < 4; k++) {
        cslr_config config = small_config(k & 1 ? CSLR_SCHEME_QUARTIC : CSLR_SCHEME_CSLR1M, k & 2 ? CSLR_SINGLE : CSLR_DOUBLE);
        host h = start(&config, 1.3);
        run(&h, saving ? 7 : 20);
        if (saving) {
            transfer(&h, file, true);
        } else {
            config.threads = 2;
            host resumed = start(&config, 1.3);
            transfer(&resumed, file, false);
            run(&resumed, 13);
            CHECK(same_state(&resumed, &h));
            stop(&resumed);
        }
        stop(&h);
    }
    return fclose(file);
}
