// A plan as SQL text.
import { oneLine } from '../../templates/text.js';
import type { DiffEngine } from './engine.js';
import { describeHazard, type Hazard } from './hazards.js';
import { type MigrationPlan, type PlannedStatement, plainStatements, type Unmigrated } from './plan.js';

const comment = (text: string): string => `-- ${oneLine(text)}`;

export const describeUnmigrated = ({ object, reason }: Unmigrated): string =>
  `${object.kind} ${object.name}: ${reason}`;

function written({ sql, comment: remark }: PlannedStatement, engine: DiffEngine): string {
  return `${remark ? `${comment(remark)}\n` : ''}${engine.terminate?.(sql) ?? `${sql};`}`;
}

/** Whether it takes several transactions. */
const isSplit = ({ statements }: MigrationPlan): boolean => statements.some(({ alone }) => alone);

/** Each run of statements that may share a transaction gets one. */
function framed({ statements, settings }: MigrationPlan, { frame }: DiffEngine): PlannedStatement[] {
  const isShared = (at: number): boolean => statements[at] !== undefined && !statements[at].alone;
  return statements.flatMap((statement, at) => [
    ...(isShared(at) && !isShared(at - 1) ? [...plainStatements(frame?.[0]), ...plainStatements(settings)] : []),
    statement,
    ...(isShared(at) && !isShared(at + 1) ? plainStatements(frame?.[1]) : []),
  ]);
}

function lines(statements: readonly PlannedStatement[], engine: DiffEngine): string {
  const texts = statements.map((statement) => written(statement, engine));
  const isLong = (at: number): boolean => texts[at]?.includes('\n') === true;
  return texts.map((text, at) => `${at > 0 && (isLong(at) || isLong(at - 1)) ? '\n' : ''}${text}\n`).join('');
}

/** The statements that the migrator sends for a plan, with BEGIN and COMMIT if it has several transactions. */
export function statementsSent(plan: MigrationPlan, engine: DiffEngine): string[] {
  return (isSplit(plan) ? framed(plan, engine) : plan.statements).map(({ sql }) => sql);
}

/** One direction of a migration, without its heading. */
export function sectionText(plan: MigrationPlan, engine: DiffEngine): string {
  if (isSplit(plan)) return `-- migrate:no-transaction\n${lines(framed(plan, engine), engine)}`;
  return lines([...plainStatements(plan.settings), ...plan.statements], engine);
}

function heading(plan: MigrationPlan, hazards: readonly Hazard[], engine: DiffEngine): string[] {
  return [
    ...(engine.caveat ? [`Note: ${engine.caveat}`] : []),
    ...plan.unmigrated.map((one) => `Not migrated: ${describeUnmigrated(one)}`),
    ...hazards.map((hazard) => `Hazard ${describeHazard(hazard)}`),
    ...(plan.remarks ?? []).map((remark) => `Note: ${remark}`),
  ].map((text) => `${comment(text)}\n`);
}

/** For a client such as psql. */
export function scriptText(plan: MigrationPlan, hazards: readonly Hazard[], engine: DiffEngine): string {
  const stop = engine.stopOnError && isSplit(plan) ? `${engine.stopOnError}\n` : '';
  return [heading(plan, hazards, engine).join(''), stop, lines(framed(plan, engine), engine)]
    .filter(Boolean)
    .join('\n');
}

/** A `.sql` migration. It accepts its loss of data, since it is written only if the user has. */
export function migrationFileText(
  up: MigrationPlan,
  down: MigrationPlan,
  hazards: readonly Hazard[],
  engine: DiffEngine,
): string {
  const accepted = hazards.some(({ name }) => name === 'data-loss') ? ['-- migrate:allow data-loss\n'] : [];
  return [
    [...heading(up, hazards, engine), ...accepted].join(''),
    `-- migrate:up\n${sectionText(up, engine)}`,
    `-- migrate:down\n${sectionText(down, engine)}`,
  ]
    .filter(Boolean)
    .join('\n');
}
