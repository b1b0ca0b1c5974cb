import type { Column, Family, Typed } from '../columns.js';
import type { Done, Findings, NoFindings } from '../inference.js';
import type { Seen } from '../params.js';
import type { SeveralOutputs } from '../selection.js';

type OperandMismatch<C extends Column, Given> = Given extends {
  readonly '~column': { kind: infer Kind extends string };
}
  ? Given extends Typed<Family<C['kind']>>
    ? never
    : Kind extends SeveralOutputs
      ? 'A subquery used as a value must select exactly one output'
      : `${C['name'] & string} is ${C['kind'] & string}, and cannot be compared with ${Kind}`
  : never;

/** `Usual`, unless the operand is an expression or a subquery that the column cannot be compared with. */
export type OperandArgument<Usual, C extends Column, Given, D> = [D, Findings<OperandMismatch<C, Given>>] extends [
  Done,
  NoFindings,
]
  ? Usual
  : Seen<Given> | NoInfer<OperandMismatch<C, Given>>;
