/** Takes the error's stack anew, without the frames from `below` on, and deep enough to get past ours to the caller. */
export function takeStack(error: Error, below: object): void {
  const limit = Error.stackTraceLimit;
  Reflect.set(Error, 'stackTraceLimit', limit && limit + 30);
  Error.captureStackTrace?.(error, below as () => void);
  Reflect.set(Error, 'stackTraceLimit', limit);
}
