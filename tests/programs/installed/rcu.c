// Readers use a setting that a writer replaces under userspace RCU. With an argument, the writer frees the old one
// without waiting for them. -D_LGPL_SOURCE makes the read side inline.
#include <assert.h>
#include <pthread.h>
#include <stdlib.h>
#include <urcu/urcu-memb.h>

typedef struct {
    int low;
    int high;
    struct rcu_head head;
} Limits;

static Limits* limits;

static Limits* new_limits(int low) {
    Limits* made = malloc(sizeof(Limits));
    made->low = low;
    made->high = low + 10;
    return made;
}

static void free_limits(struct rcu_head* head) {
    free(caa_container_of(head, Limits, head));
}

static void* read_limits(void* unused) {
    urcu_memb_register_thread();
    for (int round = 0; round < 3; round++) {
        urcu_memb_read_lock();
        const Limits* now = rcu_dereference(limits);
        const int width = now->high - now->low; // the cause
        urcu_memb_read_unlock();
        assert(width == 10);
    }
    urcu_memb_unregister_thread();
    return unused;
}

int main(int count, char** arguments) {
    (void)arguments;
    urcu_memb_register_thread();
    limits = new_limits(0);
    pthread_t readers[2];
    for (int index = 0; index < 2; index++)
        pthread_create(&readers[index], NULL, read_limits, NULL);

    Limits* old = limits;
    rcu_assign_pointer(limits, new_limits(1));
    if (count == 1)
        urcu_memb_synchronize_rcu();
    free(old);

    old = rcu_xchg_pointer(&limits, new_limits(2));
    urcu_memb_call_rcu(&old->head, free_limits);
    for (int index = 0; index < 2; index++)
        pthread_join(readers[index], NULL);
    urcu_memb_barrier();
    urcu_memb_unregister_thread();
}
