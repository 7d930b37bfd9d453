/* eisenberg_mcguire.c, with one statement for each shared access. */
#define N 3
#define IDLE 0
#define WAITING 1
#define CLAIMING 2

byte state[N];
byte turn;
byte inside;

active [N] proctype worker() {
    byte k;
again:
    state[_pid] = WAITING;
wants:
    k = turn;
    do
    :: k == _pid -> break
    :: else ->
        if
        :: state[k] != IDLE -> k = turn
        :: else -> k = (k + 1) % N
        fi
    od;
    state[_pid] = CLAIMING;
    for (k : 0 .. N - 1) {
        if
        :: k != _pid && state[k] == CLAIMING -> goto yields
        :: else
        fi
    }
    if
    :: turn == _pid -> goto takes
    :: else
    fi;
    k = turn;
    if
    :: state[k] == IDLE -> goto takes
    :: else
    fi;
yields:
    atomic { state[_pid] = WAITING; k = 0 }
    goto wants;
takes:
    turn = _pid;
enters:
    atomic { inside++; assert(inside == 1); k = 0 }
    inside--;
    k = (turn + 1) % N;
    do
    :: state[k] == IDLE -> k = (k + 1) % N
    :: else -> break
    od;
    atomic { turn = k; k = 0 }
    state[_pid] = IDLE;
    if
    :: goto again
    :: skip
    fi
}

ltl no_starvation { [] (worker[0]@wants -> <> worker[0]@enters) }
