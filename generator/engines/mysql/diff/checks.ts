// Even in a strict mode, the server rounds some values and makes others up. These statements fail first.
import { mysqlLoss } from '../../../../runtime/engines/mysql/ddl/losses.js';
import { capacityOf, widens } from '../../../../runtime/schema/capacity.js';
import { backQuoted } from '../../../../runtime/sql/quoting.js';
import { factOf } from '../../../diff/objects.js';
import { type PlannedStatement, type PlanOptions, typeLossMessage } from '../../../diff/plan.js';
import { textLiteral } from './objects.js';
import type { PartPair, TableChange } from './table-change.js';

/** MySQL has SIGNAL only inside a stored program, but it quotes a value that a variable cannot take. */
function failIf(rows: string, message: string): PlannedStatement {
  return {
    sql: `SET sql_warnings = IF(EXISTS (SELECT 1 FROM ${rows}),\n  ${textLiteral(message)}, 'OFF')`,
    comment: 'This only stops the migration, if the rows do not allow it.',
  };
}

const largeSizes: Readonly<Record<string, number>> = { tiny: 255, '': 65_535, medium: 16_777_215 };

function lossesOf([old, now]: PartPair): string[] {
  const [from = '', to = ''] = [factOf(old, 'type'), factOf(now, 'type')];
  if (from === to || factOf(now, 'expression')) return [];
  const column = backQuoted(old.ownName);
  const large = (type: string): number | undefined => largeSizes[/^(\w*)(?:text|blob)$/.exec(type)?.[1] ?? 'none'];
  const bytes = large(to);
  return [
    widens(capacityOf(from), capacityOf(to)) ? undefined : mysqlLoss(column, to, from),
    bytes && bytes < (large(from) ?? 4 * (capacityOf(from).size ?? Infinity))
      ? `LENGTH(${column}) > ${bytes}`
      : undefined,
    to.startsWith('char') && /^varchar|text$/.test(from) ? `${column} LIKE '% '` : undefined,
  ].filter((condition) => condition !== undefined);
}

export function checksOf({ before, modified, added }: TableChange, { undoing }: PlanOptions): PlannedStatement[] {
  const table = backQuoted(before.ownName);
  const checks: PlannedStatement[] = [];
  for (const [old, now] of modified.values()) {
    const [losses, type = ''] = [lossesOf([old, now]), factOf(now, 'type')];
    if (losses.length > 0)
      checks.push(
        failIf(
          `${table} WHERE ${losses.join(' OR ')}`,
          typeLossMessage(now.name, type.replace(/^(enum|set)\(.*/s, '$1')),
        ),
      );
    if (type.startsWith('timestamp') && factOf(old, 'nullability') === 'NULL' && factOf(now, 'nullability') !== 'NULL')
      checks.push(
        failIf(
          `${table} WHERE ${backQuoted(old.ownName)} IS NULL`,
          `${now.name} has NULL in some rows. Give them a value first.`,
        ),
      );
  }
  const required = undoing ? undefined : [...added].find((part) => part.required);
  if (required)
    checks.push(
      failIf(
        table,
        `The rows have no value for the new column ${required.name}. Give it a default, or make it nullable.`,
      ),
    );
  return checks;
}
