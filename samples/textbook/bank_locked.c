// A withdrawal and a deposit under a mutex, with one outcome.
#include "office.h"

static pthread_mutex_t account = PTHREAD_MUTEX_INITIALIZER;
static int balance = 1000;

static void change_balance(int amount) {
    pthread_mutex_lock(&account);
    const int before = balance;
    balance = before + amount;
    pthread_mutex_unlock(&account);
}

int main(void) {
    static const struct worker workers[] = {{"withdrawal", change_balance, -200}, {"deposit", change_balance, 300}};
    run_workers(2, workers);
    printf("%d\n", balance);
}
