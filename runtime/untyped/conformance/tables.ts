// The tables that the conformance suite works on, declared as generated code would declare them.

import type { ColumnDefinition } from '../../core/definition.js';
import type { EngineName } from '../../core/engine-names.js';
import { Entity } from '../../core/entity.js';
import { defineDatabase, defineTable } from '../../database/define.js';
import { openSession } from '../../drivers/open.js';
import { conformanceColumns, conformanceSql } from '../../engines/conformance.js';
import type { ConnectSource } from '../../session/connect/options.js';
import type { Connection, OpenSchema } from '../connect.js';
import { engineFor } from '../open.js';

export const PARENTS = 'tw_test_parents';
export const CHILDREN = 'tw_test_children';

/** What makes the tables anew. */
export function creationOf(engine: EngineName): string[] {
  const columns = Object.entries(conformanceColumns(engine)).map(([name, { declared }]) => `${name} ${declared}`);
  const key = conformanceSql[engine].reportedKey ?? 'integer NOT NULL PRIMARY KEY';
  return [
    ...removal,
    `CREATE TABLE ${PARENTS} (${columns.join(', ')}, UNIQUE (name), CHECK (amount >= 0))`,
    `CREATE TABLE ${CHILDREN} (id ${key}, parent_id integer NOT NULL,
      FOREIGN KEY (parent_id) REFERENCES ${PARENTS} (id) ON DELETE CASCADE)`,
  ];
}

export const removal: readonly string[] = [CHILDREN, PARENTS].map((table) => `DROP TABLE IF EXISTS ${table}`);

function table(name: string, columns: Record<string, ColumnDefinition>, more: object = {}): object {
  const names = Object.keys(columns);
  const fill = (entity: object, row: object): void => {
    for (const [at, property] of names.entries()) Reflect.set(entity, property, Reflect.get(row, at));
  };
  return defineTable(name, class extends Entity {}, { name, columns, keys: { primary: ['id'] }, ...more }, fill);
}

/** A `db` that decodes by the tables' types, and so needs none from the driver. */
export function connectTo(source: ConnectSource, engine: EngineName): Connection {
  const columns = Object.entries(conformanceColumns(engine)).map(([name, { declared: _, ...column }]) => [
    name,
    column,
  ]);
  const tables = {
    [PARENTS]: table(PARENTS, Object.fromEntries(columns), {
      relations: { children: { many: CHILDREN, on: { id: 'parent_id' } } },
    }),
    [CHILDREN]: table(CHILDREN, { id: { type: 'int' }, parent_id: { type: 'int' } }),
  };
  const adapter = { open: openSession, engineNamed: engineFor };
  return defineDatabase<OpenSchema>(adapter, { engine, tables }).connect(source);
}
