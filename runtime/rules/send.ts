import type { Interceptor } from '../execute/run.js';
import { checkedInsert, sendCheckedUpdate } from './foreign-keys.js';
import { scopedKeysOf } from './scoped-keys.js';
import { sendCheckedUpsert } from './upserts.js';

/** Sends a write, with the checks that need the database. */
export const sendChecked: Interceptor = (outer, node, next) => {
  const foreignKeys = outer.env.scope ? scopedKeysOf(node, outer.env) : [];
  if (foreignKeys.length === 0 && !(node.kind === 'insert' && node.conflict?.required)) return next(outer, node);
  return outer.together(async (run) => {
    if (node.kind !== 'insert') return await sendCheckedUpdate(run, node, foreignKeys, next);
    return await sendCheckedUpsert(
      run,
      foreignKeys.length > 0 ? await checkedInsert(run, node, foreignKeys) : node,
      next,
    );
  });
};
