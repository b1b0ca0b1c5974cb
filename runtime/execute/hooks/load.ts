let loading: Promise<typeof import('./index.js')> | undefined;

/** The code of the write hooks, which comes with the first write that has some. */
export function loadHooks(): Promise<typeof import('./index.js')> {
  loading ??= import('./index.js');
  return loading;
}
