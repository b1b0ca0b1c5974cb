import { postgresLexicalRules } from '../../../../runtime/engines/postgres/lexical-rules.js';
import { capacityOf } from '../../../../runtime/schema/capacity.js';
import { namesIn, tokenize } from '../../../../runtime/sql/tokens.js';
import type { Difference, SchemaDiff } from '../../../diff/compare.js';
import { copyColumnAdvice, type Hazard } from '../../../diff/hazards.js';
import { factOf } from '../../../diff/objects.js';
import { groupBy } from '../../../model/lookup.js';
import { type ColumnEffect, columnEffects } from './column-hazards.js';
import { isNotNull } from './columns.js';
import { attributeName, grows, Moves } from './moves.js';
import type { PostgresObject } from './objects.js';

/** A statement's keywords outside parentheses, and the number of the transaction that it runs in. */
interface Said {
  readonly keys: string;
  readonly transaction: number;
}

/** The statements that mention each name. */
function statementsByName(statements: readonly string[]): (object: PostgresObject) => Said[] {
  const isSplit = statements.some((sql) => /^(begin|commit)\b|\bconcurrently\b/i.test(sql));
  let [transaction, isOpen] = [0, false];
  const mentions = statements.flatMap((sql) => {
    const tokens = tokenize(sql, postgresLexicalRules);
    const keys = tokens.map(({ key }) => key).join(' ');
    if (isSplit && !isOpen) transaction++;
    if (/^(BEGIN|COMMIT)\b/.test(keys)) isOpen = keys.startsWith('BEGIN');
    return [...new Set(namesIn(tokens))].map((name) => ({ name: name.toLowerCase(), keys, transaction }));
  });
  const byName = groupBy(mentions, ({ name }) => name);
  return ({ ownName }) => byName.get(ownName.toLowerCase()) ?? [];
}

const lock = (what: string, safer: string): Hazard => ({ name: 'long-lock', what, safer });
const rewrite = (what: string, table: PostgresObject, safer: string): Hazard => ({
  name: 'table-rewrite',
  what: `${what} rewrites ${table.name}, and blocks its readers and writers meanwhile.`,
  safer,
});
const byOnline = ', as --online does.';

function keepsStoredForm(from: string, to: string): boolean {
  const { kind } = capacityOf(to);
  return (
    grows(from, to) &&
    (kind === 'decimal' || (kind === 'text' && !/^character\(/.test(from) && !/^character\(/.test(to)))
  );
}

function hazardsOfEffect({ effect, table, name }: ColumnEffect): Hazard[] {
  const fillLater = 'Add it without a value, then set its default, and fill the old rows in batches.';
  if (effect === 'fills') return [rewrite(`Filling ${name}`, table, fillLater)];
  const what =
    effect === 'cuts'
      ? `Casting ${name} may cut or round its values without an error.`
      : `Computing ${name} with USING overwrites its values.`;
  return [
    { name: 'data-loss', what, safer: 'Check first that every value survives, or keep the old column.' },
    rewrite(`Changing the type of ${name}`, table, copyColumnAdvice),
  ];
}

function* lockHazards(
  { before, after, changed }: Difference<PostgresObject>,
  table: PostgresObject,
  saidOf: (object: PostgresObject) => Said[],
): Generator<Hazard> {
  const said = saidOf(table);
  const says = (pattern: RegExp): boolean => said.some(({ keys }) => pattern.test(keys));
  if (!after) return;
  const subject = `${after.kind} ${after.name}`;
  const isBuilt =
    !before ||
    changed.some(
      (fact) => fact === 'definition' || fact === 'uniqueness' || (fact === 'validity' && after.kind === 'index'),
    );
  const blocks = `blocks writes to ${table.name} until every row is read.`;
  const validates = ({ keys }: Said): boolean =>
    /\bVALIDATE CONSTRAINT\b/.test(keys) && !/\bADD\b(?!.*NOT VALID)/.test(keys);
  const validations = (after.kind === 'column' ? said : saidOf(after)).filter(validates);
  const isValidatedAtOnce = validations.some(({ transaction }) =>
    said.some((other) => other.transaction === transaction && /\bADD\b.*\bNOT VALID\b/.test(other.keys)),
  );
  if (
    after.kind === 'index' &&
    isBuilt &&
    !factOf(table, 'partitioning') &&
    (!says(/^CREATE (UNIQUE )?INDEX CONCURRENTLY/) || says(/^CREATE (UNIQUE )?INDEX (?!CONCURRENTLY)/))
  )
    yield lock(`Building ${subject} ${blocks}`, `Use CREATE INDEX CONCURRENTLY${byOnline}`);
  if (
    /^(primary|unique) key$/.test(after.kind) &&
    isBuilt &&
    !factOf(table, 'partitioning') &&
    !says(/\bUSING INDEX\b/)
  )
    yield lock(`Adding ${subject} ${blocks}`, `Build its index concurrently, and add the key USING INDEX${byOnline}`);
  if (after.kind === 'exclusion' && isBuilt)
    yield lock(`Adding ${subject} ${blocks}`, 'Run it when the table is quiet.');
  if (
    /^(check|foreign key)$/.test(after.kind) &&
    isBuilt &&
    !after.onlyInherited &&
    // A concurrent DETACH leaves a check that reads no rows.
    (says(/\bADD\b/) || !says(/\bDETACH\b/)) &&
    factOf(after, 'validity') === 'valid' &&
    (validations.length === 0 || isValidatedAtOnce)
  )
    yield lock(`Adding ${subject} ${blocks}`, `Add it NOT VALID, and VALIDATE it in another transaction${byOnline}`);
  if (
    after.kind === 'column' &&
    before &&
    !after.onlyInherited &&
    isNotNull(after) &&
    !isNotNull(before) &&
    (validations.length === 0 || isValidatedAtOnce)
  )
    yield lock(`Making ${after.name} NOT NULL ${blocks}`, `First validate a CHECK with the same condition${byOnline}`);
}

export function postgresHazards(diff: SchemaDiff<PostgresObject>, statements: readonly string[]): Hazard[] {
  const isKept = (id: string | undefined): boolean =>
    diff.before.get(id ?? '')?.kind === 'table' && diff.after.has(id ?? '');
  const effects = [...columnEffects(diff, statements)].flatMap(hazardsOfEffect);
  if (
    !diff.differences.some(({ before, after }) => before || isKept(after?.parent)) &&
    !statements.some((sql) => /^(vacuum|cluster|reindex)/i.test(sql))
  )
    return effects;
  const saidOf = statementsByName(statements);
  const hazards: Hazard[] = [];
  for (const { before, after, changed, action, retype } of new Moves(diff, () => true).all) {
    if (after?.kind === 'table' && changed.includes('persistence'))
      hazards.push(rewrite('Changing its persistence', after, 'Run it when the table is quiet.'));
    if (
      before &&
      after?.kind === 'composite type' &&
      before.members?.some((old) => !after.members?.some((now) => attributeName(now) === attributeName(old)))
    )
      hazards.push({
        name: 'data-loss',
        what: `Dropping an attribute of ${after.name} loses its values.`,
        safer: 'Deploy code that no longer uses it first.',
      });
    if (before?.kind === 'label' && !after && diff.after.has(before.parent ?? ''))
      hazards.push({
        name: 'breaking-change',
        what: `Removing label ${before.name} fails for rows and running code that use it.`,
        safer: 'Update the rows and the code first.',
      });
    const domain = after?.kind === 'domain' ? before : diff.before.get(after?.parent ?? '');
    const isStricter =
      after?.kind === 'domain'
        ? isNotNull(after) && !isNotNull(before)
        : action !== 'alter' && factOf(after, 'validity') === 'valid';
    if (domain?.kind === 'domain' && isStricter)
      hazards.push(
        lock(
          `Narrowing domain ${domain.name} blocks writes to the tables that use it, until their rows are read.`,
          'Run it when those tables are quiet.',
        ),
      );
    if (after?.kind === 'partition' && isKept(after.parent))
      hazards.push(
        lock(
          `Attaching partition ${after.name} locks it until its rows are read.`,
          'First validate a CHECK that matches its bounds.',
        ),
      );
    const [partition, whole] = [before?.parent, before?.needs[0]].map((id) => diff.before.get(id ?? ''));
    if (
      before?.kind === 'partition' &&
      partition &&
      isKept(whole?.id) &&
      saidOf(partition).some(({ keys }) => /\bDETACH PARTITION\b(?!.*\b(CONCURRENTLY|FINALIZE)$)/.test(keys))
    )
      hazards.push(
        lock(
          `Detaching partition ${partition.name} blocks the readers and writers of ${whole?.name} until the transaction ends.`,
          'Use DETACH PARTITION CONCURRENTLY, which needs PostgreSQL 14 and a table without a default partition.',
        ),
      );
    if (before?.kind === 'sequence' && !after && !before.ownedBy)
      hazards.push({
        name: 'breaking-change',
        what: `Dropping sequence ${before.name} loses its counter.`,
        safer: 'If it was renamed, rename it instead.',
      });
    const table = diff.after.get(after?.parent ?? '');
    if (after?.kind !== 'column' || after.onlyInherited || !table || !isKept(table.id)) continue;
    const [from = '', to = ''] = [factOf(before, 'type'), factOf(after, 'type')];
    if (retype === 'convert' || (changed.includes('type') && !keepsStoredForm(from, to)))
      hazards.push(rewrite(`Changing the type of ${after.name}`, table, copyColumnAdvice));
  }
  hazards.push(...effects);
  for (const difference of diff.differences) {
    const table = diff.after.get(difference.after?.parent ?? '');
    if (table && isKept(table.id)) hazards.push(...lockHazards(difference, table, saidOf));
  }
  for (const table of [...diff.after.values()].filter(({ id }) => isKept(id))) {
    const says = (pattern: RegExp): boolean => saidOf(table).some(({ keys }) => pattern.test(keys));
    if (says(/^(VACUUM FULL|CLUSTER)\b|\bSET TABLESPACE\b/))
      hazards.push(rewrite('Moving its rows', table, 'Run it when the table is quiet.'));
    if (says(/^REINDEX (?!.*CONCURRENTLY)/))
      hazards.push(lock(`REINDEX blocks writes to ${table.name}.`, 'Use REINDEX CONCURRENTLY.'));
  }
  return hazards;
}
