type Flat<T> = T extends Date | Uint8Array | Map<unknown, unknown>
  ? T
  : T extends object
    ? { [K in keyof T]: T[K] extends (...args: never) => unknown ? T[K] : Flat<T[K]> }
    : T;

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;

/** `is<Wanted>()(value)` compiles only if the value has exactly that type, however it is spelt. */
export declare function is<Wanted>(): <Found>(
  value: Same<Flat<Found>, Flat<Wanted>> extends true ? Found : { wanted: Flat<Wanted> },
) => void;
