/**
 * Marks a function that opens a session on sockets. The build leads it through the package's `#requests`, which is
 * `entries/workers.ts` in a Worker. A minifier leaves no trace of this one.
 */
export function perRequest<Open>(open: Open): Open {
  return open;
}
