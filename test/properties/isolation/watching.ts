// Shows a test each table that the pass is given, and lets it take the rules off some. Restore the mocks afterwards.

import { vi } from 'vitest';
import * as calls from '../../../runtime/execute/calls.js';
import { Pass } from '../../../runtime/execute/pass.js';
import * as lookUps from '../../../runtime/execute/reads/look-up.js';
import * as relations from '../../../runtime/query/arguments/relations.js';
import type { Untyped } from '../../query/shop.js';
import { unruled, type Visitor, visit } from './tree-places.js';

/** Puts a function around a method, which it may call as `usual`. */
export function around(owner: Untyped, name: string, wrapper: (usual: Untyped, ...args: Untyped[]) => unknown): void {
  const usual = owner[name];
  vi.spyOn(owner, name).mockImplementation(function (this: unknown, ...args: unknown[]) {
    return wrapper(usual.bind(this), ...args);
  });
}

/** The ways to run a statement, each of which must start with the pass. */
export const ways = [
  'items',
  'find',
  'count',
  'page',
  'cursorPage',
  'chunks',
  'stream',
  'write',
  'execute',
  'compiled',
];

/** `leavesOut` is asked about each place in which a table stands, and takes the rules off it by saying yes. */
export function watchPlaces(leavesOut: (place: string) => boolean, field?: Visitor['field']): void {
  let way = '';
  let depth = 0;
  let embedding = false;
  const seeing = <T>(tree: T, outer: readonly string[], inner = true): T =>
    visit(tree, {
      field,
      table: (origin, places) =>
        [...outer, ...(inner ? places : [])].filter(leavesOut).length > 0 ? unruled(origin) : origin,
    });
  for (const name of ways) {
    around(calls, name, (usual, ...args) => {
      way = `calls.${name}`;
      return usual(...args);
    });
  }
  // A part of another query meets the rules only with the whole.
  around(calls, 'embedded', (usual, ...args) => {
    embedding = true;
    try {
      return usual(...args);
    } finally {
      embedding = false;
    }
  });
  around(Pass.prototype, 'statement', (usual, node) =>
    usual(embedding ? node : seeing(node, [depth === 0 ? way : depth === 1 ? 'include' : 'include.include'])),
  );
  around(Pass.prototype, 'relations', (usual, fetch) => {
    const keys = (nest: Untyped) => ({ ...nest, pairs: seeing(nest.pairs, ['include.keys'], false) });
    depth++;
    try {
      return usual(embedding ? fetch : { ...fetch, nests: fetch.nests.map(keys) });
    } finally {
      depth--;
    }
  });
  for (const name of ['hasRelated', 'relatedCount'])
    around(relations, name, (usual, ...args) => seeing(usual(...args), [args[3]], false));
  // Under a pass of its own, `find` neither takes a remembered statement nor leaves one.
  around(lookUps, 'lookUp', (usual, run, pass, ...rest) =>
    usual(run, { statement: (node) => pass.statement(node) }, ...rest),
  );
}
