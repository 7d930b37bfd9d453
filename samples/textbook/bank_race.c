// A withdrawal and a deposit with no lock. Either can be lost, so there are three outcomes.
#include "office.h"

static atomic_int balance = 1000;

static void change_balance(int amount) {
    const int before = balance;
    balance = before + amount;
}

int main(void) {
    static const struct worker workers[] = {{"withdrawal", change_balance, -200}, {"deposit", change_balance, 300}};
    run_workers(2, workers);
    printf("%d\n", balance);
}
