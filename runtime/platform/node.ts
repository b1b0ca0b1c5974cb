// What the package's `#platform` is, except in a browser. The build leads every import of these files through it.
export * from './bytes.js';
export * from './host.js';
export * from './requests.js';
export * from './timers.js';
