// Loops, a reduction, tasks and a lock of OpenMP's. With an argument, the tasks do without the lock.
#include <assert.h>
#include <omp.h>

enum { Cells = 8 };

static int cells[Cells];
static int total;

int main(int count, char** arguments) {
    (void)arguments;
    omp_lock_t lock;
    omp_init_lock(&lock);
    int sum = 0;
#pragma omp parallel num_threads(3)
    {
#pragma omp for schedule(dynamic)
        for (int cell = 0; cell < Cells; cell++)
            cells[cell] = cell + 1;
#pragma omp for reduction(+ : sum)
        for (int cell = 0; cell < Cells; cell++)
            sum += cells[Cells - 1 - cell];
#pragma omp single
        for (int cell = 0; cell < Cells; cell += 2) {
#pragma omp task
            {
                if (count == 1)
                    omp_set_lock(&lock);
                total += cells[cell] + cells[cell + 1]; // the cause
                if (count == 1)
                    omp_unset_lock(&lock);
            }
        }
    }
    omp_destroy_lock(&lock);
    assert(sum == 36 && total == 36);
}
