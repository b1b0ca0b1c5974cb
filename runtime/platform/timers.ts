// Not the globals, which a test's fake timers would stop.
import { setTimeout as delay, setImmediate } from 'node:timers/promises';

export type Timer = ReturnType<typeof setTimeout>;

export const sleep: (milliseconds: number) => Promise<void> = delay;

/** Resolves once the event loop has seen to the input and output that wait. */
export const nextTurn: () => Promise<void> = setImmediate;
