// The statements that add and change a column.
import { postgresLoss } from '../../../../runtime/engines/postgres/ddl/losses.js';
import { capacityOf, holdsNumbers } from '../../../../runtime/schema/capacity.js';
import { words } from '../../../../runtime/schema/clauses.js';
import { factOf } from '../../../diff/objects.js';
import { typeLossMessage } from '../../../diff/plan.js';
import { grows } from './moves.js';
import { type PostgresObject, textLiteral } from './objects.js';

export const isNotNull = (column: PostgresObject | undefined): boolean => factOf(column, 'nullability') === 'not null';

function identityClause(column: PostgresObject): string | undefined {
  const [identity, options] = [factOf(column, 'identity'), column.column?.identityOptions];
  return identity && `GENERATED ${identity} AS IDENTITY${options ? ` (${options})` : ''}`;
}

function typeClause(column: PostgresObject): string {
  const collation = factOf(column, 'collation');
  return words(factOf(column, 'type'), collation && `COLLATE ${collation}`);
}

export function columnDefinition(column: PostgresObject, initial: string | undefined): string {
  const [expression, notNullName] = [factOf(column, 'expression'), column.column?.notNullName];
  return words(
    column.quoted,
    typeClause(column),
    isNotNull(column) && words(notNullName && `CONSTRAINT ${notNullName}`, 'NOT NULL'),
    initial !== undefined && `DEFAULT ${initial}`,
    expression && `GENERATED ALWAYS AS ${expression}`,
    identityClause(column),
  );
}

const isMoment = (kind: string): boolean => kind === 'date' || kind === 'timestamp';

/** The value to cast to the new type. Most pairs of types have no cast but through text. */
function sourceValue({ quoted }: PostgresObject, from: string, to: string): string {
  const [old, now] = [capacityOf(from), capacityOf(to)];
  if (from === 'money' && holdsNumbers(now)) return `${quoted}::numeric`;
  if (to === 'money' && holdsNumbers(old)) return `${quoted}::numeric`;
  if (old.kind === 'boolean' && holdsNumbers(now)) return `${quoted}::integer`;
  const hasCast = (holdsNumbers(old) && holdsNumbers(now)) || (isMoment(old.kind) && isMoment(now.kind));
  return hasCast || now.kind === 'text' || (old.kind === now.kind && old.kind !== 'other') ? quoted : `${quoted}::text`;
}

function lossCondition(value: string, from: string, to: string): string | undefined {
  if (grows(from, to)) return undefined;
  if (to === 'money' && holdsNumbers(capacityOf(from))) return `${value} <> ${value}::money::numeric`;
  const family = (type: string): string | undefined => /^\w+/.exec(type)?.[0];
  // Intervals and bit strings are cut to their modifier.
  const isCut = from !== to && family(from) === family(to) && /^(interval|bit)$/.test(family(to) ?? '');
  return isCut ? `${value}::text <> ${value}::${to}::text` : postgresLoss(value, to);
}

function failIf(table: PostgresObject, condition: string, message: string): string {
  const body = `BEGIN
  LOCK TABLE ${table.sqlName};
  IF EXISTS (SELECT FROM ${table.sqlName} WHERE ${condition}) THEN
    RAISE EXCEPTION USING MESSAGE = ${textLiteral(message)};
  END IF;
END`;
  let tag = '$$';
  while (body.includes(tag)) tag = `$_${tag.slice(1)}`;
  // A column may be called like one of the block's own variables.
  return `DO ${tag} #variable_conflict use_column\n${body} ${tag}`;
}

export function retypeColumn(
  table: PostgresObject,
  before: PostgresObject,
  after: PostgresObject,
  converts: boolean,
): string[] {
  const [from = '', to = '', type = ''] = [before.column?.baseType, after.column?.baseType, factOf(after, 'type')];
  const value = sourceValue(after, from, to);
  const loss = converts ? lossCondition(value, from, to) : undefined;
  const using = converts && !factOf(after, 'expression') && `USING ${value}::${type}`;
  return [
    ...(loss ? [failIf(table, loss, typeLossMessage(after.name, type))] : []),
    words(`ALTER TABLE ${table.sqlName} ALTER COLUMN ${after.quoted} TYPE ${typeClause(after)}`, using),
  ];
}

export function changeIdentity(
  table: PostgresObject,
  before: PostgresObject,
  after: PostgresObject,
  changed: readonly string[],
): string[] {
  const alter = `ALTER TABLE ${table.sqlName} ALTER COLUMN ${after.quoted}`;
  const [, quoted] = after.column?.sequence ?? [];
  if (!factOf(after, 'identity')) return [];
  if (!factOf(before, 'identity')) return [`${alter} ADD ${identityClause(after)}`];
  return [
    changed.includes('identity') && `${alter} SET GENERATED ${factOf(after, 'identity')}`,
    changed.includes('identity options') && `${alter} SET ${factOf(after, 'identity options')}`,
    changed.includes('identity sequence') && `ALTER SEQUENCE ${before.column?.sequence?.[0]} RENAME TO ${quoted}`,
  ].filter((sql) => sql !== false);
}
