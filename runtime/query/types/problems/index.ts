export type { ColumnArgument, ConditionArgument, ConditionArguments } from './conditions.js';
export type { Instead, Mistake, ValueFor } from './messages.js';
export type { OperandArgument } from './operands.js';
export type { OutputArgument, OutputArguments, SameOutputs } from './outputs.js';
export type { NestingArgument, RelationKeys, RowArgument } from './rows.js';
