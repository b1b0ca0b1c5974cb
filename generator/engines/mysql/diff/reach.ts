import { namesIn } from '../../../../runtime/sql/tokens.js';
import type { Guard, Whereabouts } from '../../../diff/engine.js';
import { groupBy } from '../../../model/lookup.js';
import { mysqlGuard } from './guard.js';
import type { MysqlObject } from './objects.js';
import { mysqlRoutineKinds } from './programs.js';
import { ofKind } from './table-change.js';
import { mysqlTokens } from './text.js';

/** A guard that also looks into the routines and views that a statement names, and the triggers of its tables. */
export function reachThrough(objects: readonly MysqlObject[], place: Whereabouts): Guard {
  const byName = groupBy(ofKind(objects, ...mysqlRoutineKinds, 'view', 'trigger'), ({ table, ownName }) =>
    (table ?? ownName).toLowerCase(),
  );
  const usedBy = (sql: string): MysqlObject[] =>
    namesIn(mysqlTokens(sql)).flatMap((name) => byName.get(name.toLowerCase()) ?? []);
  return (sql) => {
    const guard = mysqlGuard(place);
    const used = new Set(usedBy(sql));
    for (const one of used) {
      const reason = guard(one.sql);
      if (reason) return `uses the ${one.kind} ${one.name}, which ${reason}`;
      for (const next of usedBy(one.sql)) used.add(next);
    }
    return guard(sql);
  };
}
