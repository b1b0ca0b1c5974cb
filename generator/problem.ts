/** Something that the user can put right. The command prints the message alone, and exits with the code. */
export class Problem extends Error {
  /** 1 for a failure, 2 for wrong usage. */
  readonly exitCode: 1 | 2;

  constructor(message: string, exitCode: 1 | 2 = 1) {
    super(message);
    this.exitCode = exitCode;
  }
}

export type Warn = (message: string) => void;

export { messageOf } from '../runtime/core/values.js';

/** The first names of a list, for a message: `a, b and 3 more`. */
export function firstFew(names: readonly string[], most: number): string {
  return names.slice(0, most).join(', ') + (names.length > most ? ` and ${names.length - most} more` : '');
}
