// A library that the tests build with a plain compiler.
#ifndef LIBRARY_H
#define LIBRARY_H

/// How a thread waits for the library's lock.
enum Waiting { WithHint, WithoutHint, ThroughCall, InKernel, ByCycleCount, WithStoresOnly, ByFewCycles, ByClock };

/// Two threads, 0 and 1, may use it.
void library_lock(enum Waiting how, int thread);
void library_unlock(enum Waiting how, int thread);

void library_call(void (*function)(void));
/// It differs from run to run, and comes from an instruction.
unsigned long library_noise(void);
/// It differs from run to run, and unravel cannot know.
unsigned long library_unrecorded_noise(void);

#endif
