// What ALTER TABLE does to the values of a column, which the schema does not show afterwards.
import { postgresLexicalRules } from '../../../../runtime/engines/postgres/lexical-rules.js';
import { capacityOf, holdsNumbers } from '../../../../runtime/schema/capacity.js';
import {
  flatten,
  indexOfKey,
  isName,
  namesIn,
  sourceOf,
  split,
  type Token,
  tokenize,
  unwrap,
} from '../../../../runtime/sql/tokens.js';
import type { SchemaDiff } from '../../../diff/compare.js';
import { factOf } from '../../../diff/objects.js';
import { renamesIn, tableIn } from '../../../diff/statements.js';
import { groupBy } from '../../../model/lookup.js';
import type { PostgresObject } from './objects.js';

/** `fills` writes a value of its own into each row, `computes` and `cuts` replace the stored ones. */
export interface ColumnEffect {
  readonly effect: 'fills' | 'computes' | 'cuts';
  readonly table: PostgresObject;
  /** The column's, as it is shown. */
  readonly name: string;
}

const volatileBuiltIn =
  /^(nextval|random\w*|gen_random_\w+|uuid_generate_v[14]\w*|uuidv[47]|clock_timestamp|timeofday)$/;
/** The old value can be worked out from what these give. */
const keepingCall = /^(ARRAY|TO_JSONB?|TO_TIMESTAMP)$/;

const nameOf = (token: Token | undefined): string | undefined =>
  token?.kind === 'word' ? token.text.toLowerCase() : token?.text;

/** Whether a cast rounds or cuts some values without an error. */
function cuts(from: string, to: string): boolean {
  const [old, now] = [capacityOf(from.replace(/\[\]$/, '')), capacityOf(to.replace(/\[\]$/, ''))];
  if (now.kind === 'text') return (now.size ?? Infinity) < ((old.kind === 'text' ? old.size : undefined) ?? Infinity);
  if (old.kind === 'timestamp') return now.kind === 'date' || now.kind === 'time';
  if (now.kind === 'boolean') return holdsNumbers(old);
  const decimals = ({ kind, size, scale = 0 }: typeof old): number =>
    kind === 'integer' || (kind === 'decimal' && size !== undefined) ? scale : Infinity;
  return holdsNumbers(old) && holdsNumbers(now) && decimals(now) < decimals(old);
}

/** The types that an expression casts a column to. Undefined if it does more than convert that. */
function castsIn(sql: string, tokens: readonly Token[], column: string): string[] | undefined {
  const whole = unwrap(tokens);
  const hasZone = whole.at(-4)?.key === 'AT' && whole.at(-2)?.key === 'ZONE';
  const [value = [], ...types] = split(hasZone ? whole.slice(0, -4) : whole, '::');
  const isType = (type: readonly Token[]): boolean => type.every(({ kind, key }) => kind !== 'symbol' || key === '.');
  if (!types.every(isType)) return undefined;
  return castsInOperand(sql, value, column)?.concat(types.map((type) => sourceOf(sql, type)));
}

function castsInOperand(sql: string, [first, group, more]: readonly Token[], column: string): string[] | undefined {
  if (!first || more) return undefined;
  if (!group && first.kind === 'group') return castsIn(sql, first.items, column);
  if (!group) return isName(first) && nameOf(first) === column ? [] : undefined;
  if (keepingCall.test(first.key)) return castsIn(sql, group.items, column);
  const [operand = [], type] = split(group.items, 'AS');
  return first.key === 'CAST' && type ? castsIn(sql, operand, column)?.concat(sourceOf(sql, type)) : undefined;
}

function effectOfRetype(
  sql: string,
  clause: readonly Token[],
  old: PostgresObject,
  now: PostgresObject,
): ColumnEffect['effect'] | undefined {
  const at = indexOfKey(clause, 'USING');
  const casts = at < 0 ? [] : castsIn(sql, clause.slice(at + 1), nameOf(clause[0]) ?? '');
  if (!casts) return 'computes';
  const [from = '', to = ''] = [old.column?.baseType, now.column?.baseType];
  // Text that is too long is an error, unless a cast asks for the cut.
  const isAssigned = capacityOf(to.replace(/\[\]$/, '')).kind !== 'text';
  const types = casts.map((type) => (type.toLowerCase() === factOf(now, 'type') ? to : type));
  return [...types, ...(isAssigned ? [to] : [])].some((type) => cuts(from, type)) ? 'cuts' : undefined;
}

/** The names in a statement that looks for rows, as the diff and the schema builder do before they change a type. */
function namesChecked(tokens: readonly Token[]): string[] {
  const opened = tokens.flatMap((token) =>
    token.kind === 'string' ? tokenize(token.text, postgresLexicalRules) : token,
  );
  return indexOfKey(opened, 'EXISTS') < 0 ? [] : namesIn(opened).map((name) => name.toLowerCase());
}

function isFilledRowByRow(clause: readonly Token[], volatile: ReadonlySet<string>): boolean {
  if (/\bAS +(IDENTITY|STORED)\b/.test(clause.map(({ key }) => key).join(' '))) return true;
  if (/^(SMALL|BIG)?SERIAL[248]?$/.test(clause[1]?.key ?? '')) return true;
  const [, rest = []] = split(clause, 'DEFAULT');
  const [initial = []] = split(rest, 'CHECK', 'REFERENCES');
  const runs = [initial, ...flatten(initial).map(({ items }) => items)];
  const called = runs.flatMap((run) =>
    run.flatMap((token, at) => (run[at + 1]?.kind === 'group' && nameOf(token)) || []),
  );
  return called.some((name) => volatileBuiltIn.test(name) || volatile.has(name));
}

/** Only for tables that were there before. */
export function* columnEffects(
  { before, after }: SchemaDiff<PostgresObject>,
  statements: readonly string[],
): Generator<ColumnEffect> {
  if (!statements.some((sql) => /^alter\s+table\b.*\b(add|type)\b/is.test(sql))) return;
  const isVolatile = (one: PostgresObject): boolean =>
    one.kind === 'function' && !/^ (IMMUTABLE|STABLE)\b/m.test(factOf(one, 'definition') ?? '');
  const volatile = new Set([...before.values(), ...after.values()].filter(isVolatile).map(({ ownName }) => ownName));
  const kept = groupBy(
    [...after.values()].filter(({ id, kind }) => (kind === 'table' || kind === 'column') && before.has(id)),
    ({ ownName, parent = '' }) => `${parent} ${ownName.toLowerCase()}`,
  );
  // Both sides of the diff have the names from before the migration.
  const formerNames = new Map<string, string>();
  const formerly = (name = '', table = ''): string =>
    formerNames.get(`${table} ${name.toLowerCase()}`) ?? name.toLowerCase();
  const checks: string[][] = [];
  for (const sql of statements.filter((one) => /^(alter\s+table|do|select)\b/i.test(one))) {
    const tokens = tokenize(sql, postgresLexicalRules);
    if (tokens[0]?.key !== 'ALTER') {
      checks.push(namesChecked(tokens));
      continue;
    }
    const { name: written = '', rest } = tableIn(tokens);
    const [dot, schema] = [2, 3].map((back) => tokens.at(-rest.length - back));
    const tables = kept.get(` ${formerly(written)}`) ?? [];
    const table = tables.find((one) => (dot?.key === '.' ? one.schema === nameOf(schema) : !one.prefix));
    if (!table) continue;
    for (const { table: owner, from, to = '' } of renamesIn(tokens)) {
      const within = owner ? table.id : '';
      formerNames.set(`${within} ${to.toLowerCase()}`, formerly(from, within));
    }
    for (const [verb, ...others] of split(rest, ',')) {
      const clause = others.slice(others.findIndex(({ key }) => !/^(COLUMN|IF|NOT|EXISTS)$/.test(key)));
      const own = nameOf(clause[0]) ?? '';
      if (verb?.key === 'ADD' && isFilledRowByRow(clause, volatile))
        yield { effect: 'fills', table, name: `${table.name}.${own}` };
      if (verb?.key !== 'ALTER' || (clause[1]?.key !== 'TYPE' && clause[2]?.key !== 'DATA')) continue;
      const [column] = kept.get(`${table.id} ${formerly(own, table.id)}`) ?? [];
      const old = before.get(column?.id ?? '');
      if (!column || !old?.holdsData) continue;
      const effect = effectOfRetype(sql, clause, old, column);
      const isChecked = checks.some((seen) => [written, own].every((one) => seen.includes(one.toLowerCase())));
      if (effect === 'computes' || (effect && !isChecked)) yield { effect, table, name: column.name };
    }
  }
}
