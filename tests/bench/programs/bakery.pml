/* bakery.c, with one statement for each shared access. */
#define N 3
#define ROUNDS 2

bit choosing[N];
byte ticket[N];
byte inside;

active [N] proctype worker() {
    byte round, k, mine, seen;
    for (round : 1 .. ROUNDS) {
        choosing[_pid] = 1;
        for (k : 0 .. N - 1) {
            atomic { seen = ticket[k]; mine = (seen > mine -> seen : mine); seen = 0 }
        }
        atomic { mine++; ticket[_pid] = mine }
        choosing[_pid] = 0;
wants:  for (k : 0 .. N - 1) {
            if
            :: k != _pid ->
                !choosing[k];
                !(ticket[k] != 0 && (ticket[k] < mine || (ticket[k] == mine && k < _pid)))
            :: else
            fi
        }
enters: atomic { inside++; assert(inside == 1) }
        inside--;
        atomic { ticket[_pid] = 0; mine = 0 }
    }
}

ltl no_starvation { [] (worker[0]@wants -> <> worker[0]@enters) }
