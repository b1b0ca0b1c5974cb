// Views, routines, triggers and events: dropped before the tables change, and made afterwards.
import { backQuoted } from '../../../../runtime/sql/quoting.js';
import { flatten } from '../../../../runtime/sql/tokens.js';
import type { SchemaDiff } from '../../../diff/compare.js';
import { factOf } from '../../../diff/objects.js';
import { inDependencyOrder } from '../../../diff/order.js';
import { groupBy } from '../../../model/lookup.js';
import { type MysqlObject, textLiteral } from './objects.js';
import { keptInOrder } from './order.js';
import { ofKind } from './table-change.js';
import { mysqlTokens } from './text.js';

/** It refuses to cut a value, but keeps zero dates, and a 0 in an AUTO_INCREMENT column. */
export const migrationMode = 'STRICT_ALL_TABLES,NO_AUTO_VALUE_ON_ZERO,NO_ENGINE_SUBSTITUTION';

export const setMode = (mode: string): string => `SET sql_mode = ${textLiteral(mode)}`;

export const dropWhole = ({ kind, ownName }: MysqlObject): string =>
  `DROP ${kind.toUpperCase()} ${backQuoted(ownName)}`;

type Creation = Pick<MysqlObject, 'sql' | 'mode'>;

interface ProgramSteps {
  readonly drops: string[];
  readonly creates: string[];
}

/** Triggers for one event run in an order, so some may have to be made again only to move. */
function triggerSteps({ before, after, differences }: SchemaDiff<MysqlObject>): {
  drops: string[];
  creates: Creation[];
} {
  const byEvent = (side: typeof before): Map<string | undefined, MysqlObject[]> =>
    groupBy(ofKind(side.values(), 'trigger'), (trigger) => factOf(trigger, 'event'));
  const changed = new Set(
    differences.filter((one) => one.changed.some((fact) => fact !== 'position')).map((one) => one.before?.id),
  );
  const ids = (list: readonly MysqlObject[] = []): string[] =>
    list.map(({ id }) => id).filter((id) => !changed.has(id));
  const old = byEvent(before);
  const staying = new Set<string>();
  const creates: Creation[] = [];
  for (const [event, triggers] of byEvent(after)) {
    const kept = keptInOrder(ids(old.get(event)), ids(triggers));
    for (const id of kept) staying.add(id);
    for (const [at, { id, sql, mode, orderAt }] of triggers.entries()) {
      if (kept.has(id)) continue;
      const next = triggers.slice(at).find((other) => kept.has(other.id));
      const order = next ? ` PRECEDES ${backQuoted(next.ownName)}` : '';
      creates.push({ sql: sql.slice(0, orderAt) + order + sql.slice(orderAt), mode });
    }
  }
  return {
    drops: ofKind(before.values(), 'trigger')
      .filter(({ id }) => !staying.has(id))
      .map(dropWhole),
    creates,
  };
}

function inOwnZone({ sql, mode, zone = 'SYSTEM' }: MysqlObject): Creation[] {
  const enter = `SET @tablewright_zone = @@time_zone, time_zone = ${textLiteral(zone)}`;
  return [enter, sql, 'SET time_zone = @tablewright_zone'].map((one) => ({ sql: one, mode }));
}

function underOwnModes(creations: readonly Creation[]): string[] {
  let current = migrationMode;
  const switchTo = (mode: string): string[] => {
    if (mode === current) return [];
    current = mode;
    return [setMode(mode)];
  };
  return [
    ...creations.flatMap(({ sql, mode = migrationMode }) => [...switchTo(mode), sql]),
    ...switchTo(migrationMode),
  ];
}

/** In the server's text of a view, a column follows a dot or AS, and may have the name of another view. */
function tablesReadBy(sql: string): string[] {
  const tokens = mysqlTokens(sql);
  return [tokens, ...flatten(tokens).map(({ items }) => items)].flatMap((run) =>
    run
      .filter(
        ({ kind }, at) => kind === 'name' && !/^(\.|AS)$/.test(run[at - 1]?.key ?? '') && run[at + 1]?.key !== '.',
      )
      .map(({ text }) => text),
  );
}

export const mysqlRoutineKinds = ['function', 'procedure', 'package', 'package body'];

export function programSteps(diff: SchemaDiff<MysqlObject>): ProgramSteps {
  const gone = diff.differences.flatMap(({ before }) => before ?? []);
  const made = diff.differences.flatMap(({ after }) => after ?? []);
  const views = new Map(ofKind(made, 'view').map((view) => [view.ownName, view]));
  const orderedViews = inDependencyOrder(views.values(), ({ sql }) => tablesReadBy(sql).map((name) => views.get(name)));
  const triggers = triggerSteps(diff);
  return {
    drops: [
      ...ofKind(gone, 'event').map(dropWhole),
      ...triggers.drops,
      ...ofKind(gone, 'view')
        .filter(({ id }) => !diff.after.has(id))
        .map(dropWhole),
      ...ofKind(gone, ...mysqlRoutineKinds)
        .reverse()
        .map(dropWhole),
    ],
    creates: underOwnModes([
      ...ofKind(made, ...mysqlRoutineKinds),
      ...orderedViews.map(({ id, sql }) => ({
        sql: diff.before.has(id) ? sql.replace('CREATE', 'CREATE OR REPLACE') : sql,
      })),
      ...triggers.creates,
      ...ofKind(made, 'event').flatMap(inOwnZone),
    ]),
  };
}
