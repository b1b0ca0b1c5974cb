// Even in a strict mode, the server rounds some values and makes others up. These statements fail first.
import { mysqlLoss } from '../../../../runtime/engines/mysql/ddl/losses.js';
import { backQuoted } from '../../../../runtime/sql/quoting.js';
import { factOf } from '../../../diff/objects.js';
import { type PlannedStatement, type PlanOptions, typeLossMessage } from '../../../diff/plan.js';
import { textLiteral } from './objects.js';
import type { TableChange } from './table-change.js';

/** MySQL has SIGNAL only inside a stored program, but it quotes a value that a variable cannot take. */
function failIf(rows: string, message: string): PlannedStatement {
  return {
    sql: `SET sql_warnings = IF(EXISTS (SELECT 1 FROM ${rows}),\n  ${textLiteral(message)}, 'OFF')`,
    comment: 'This only stops the migration, if the rows do not allow it.',
  };
}

export function checksOf(
  { before, after, modified, added }: TableChange,
  { undoing }: PlanOptions,
): PlannedStatement[] {
  const table = backQuoted(before.ownName);
  const keepsHistory = factOf(before, 'versioning') && factOf(after, 'versioning');
  const versions = keepsHistory ? `${table} FOR SYSTEM_TIME ALL` : table;
  const checks: PlannedStatement[] = [];
  for (const [old, now] of modified.values()) {
    const [from = '', type = ''] = [factOf(old, 'type'), factOf(now, 'type')];
    const loss = from !== type && !factOf(now, 'expression') && mysqlLoss(backQuoted(old.ownName), type, from);
    if (loss)
      checks.push(
        failIf(`${versions} WHERE ${loss}`, typeLossMessage(now.name, type.replace(/^(enum|set)\(.*/s, '$1'))),
      );
    const fillsNull = type.startsWith('timestamp') || factOf(now, 'counter');
    if (fillsNull && factOf(old, 'nullability') === 'NULL' && factOf(now, 'nullability') !== 'NULL')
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
