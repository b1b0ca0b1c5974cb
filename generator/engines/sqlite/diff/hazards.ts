import { foldAscii } from '../../../../runtime/sql/tokens.js';
import type { SchemaDiff } from '../../../diff/compare.js';
import type { Hazard } from '../../../diff/hazards.js';
import { tableIn } from '../../../diff/statements.js';
import { idOf, type SqliteObject } from './objects.js';
import { tokensOf } from './spelling.js';

const blocks = 'blocks every writer of the database meanwhile.';
const safer = 'Run it when the database is quiet.';

export function sqliteHazards(diff: SchemaDiff<SqliteObject>, statements: readonly string[]): Hazard[] {
  const hazards: Hazard[] = [];
  const rewritten = new Set<string>();
  const renamed = new Set<string>();
  for (const tokens of statements.filter((sql) => /\b(table|vacuum)\b/i.test(sql)).map(tokensOf)) {
    const keys = tokens.map(({ key }) => key).join(' ');
    if (keys.startsWith('VACUUM'))
      hazards.push({ name: 'table-rewrite', what: `VACUUM rewrites every table, and ${blocks}`, safer });
    if (!/^(CREATE|DROP|ALTER) TABLE\b/.test(keys)) continue;
    const { name = '', rest } = tableIn(tokens.slice(1).filter(({ key }) => key !== 'NOT'));
    const table = diff.before.get(idOf('table', name));
    if (!table || !diff.after.has(table.id)) continue;
    if (rest[0]?.key === 'RENAME' && rest[1]?.key === 'TO') renamed.add(table.id);
    else if (keys.startsWith('DROP') || (keys.startsWith('CREATE') && renamed.has(table.id))) {
      rewritten.add(table.id);
      hazards.push({ name: 'table-rewrite', what: `Rebuilding ${table.name} copies its rows, and ${blocks}`, safer });
    } else if (rest[0]?.key === 'DROP') {
      const dropped = foldAscii(rest.at(-1)?.text ?? '');
      const columns = table.kind === 'table' ? table.columns : [];
      if (columns.some(({ ownName, holdsData }) => holdsData && foldAscii(ownName) === dropped))
        hazards.push({ name: 'table-rewrite', what: `Dropping a column rewrites ${table.name}, and ${blocks}`, safer });
    }
  }
  for (const { before, after } of diff.differences) {
    if (after?.kind === 'index' && diff.before.has(after.parent ?? '') && !rewritten.has(after.parent ?? ''))
      hazards.push({ name: 'long-lock', what: `Building index ${after.name} ${blocks}`, safer });
    if (before?.kind !== 'table' || after?.kind !== 'table' || !before.holdsData) continue;
    if (!after.holdsData || (after.storage === 'contentless' && before.storage !== 'contentless'))
      hazards.push({
        name: 'data-loss',
        what: `Table ${after.name} no longer keeps rows of its own, so it loses those that it has.`,
        safer: 'Copy them first.',
      });
  }
  return hazards;
}
