// Every access is under the mutex, so a race detector finds nothing. But the check and the withdrawal are under it
// separately, and two customers can both pass the check.
#include <cassert>
#include <mutex>
#include <thread>

class Account {
public:
    int balance() const {
        const std::lock_guard guard(mutex_);
        return balance_;
    }

    void withdraw(int amount) {
        const std::lock_guard guard(mutex_);
        balance_ -= amount;
    }

private:
    mutable std::mutex mutex_;
    int balance_ = 100;
};

static void pay(Account& account, int amount) {
    if (account.balance() >= amount)
        account.withdraw(amount);
}

int main() {
    Account account;
    std::thread rent([&] { pay(account, 70); });
    std::thread groceries([&] { pay(account, 50); });
    rent.join();
    groceries.join();
    assert(account.balance() >= 0);
}
