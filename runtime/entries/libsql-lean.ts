import { createClient } from '@libsql/client';
import type { Adapter } from '../database/define.js';
import { openDefined } from '../drivers/defined/index.js';
import { libsqlKind } from '../drivers/libsql/index.js';
import { sqlite as engine } from '../engines/sqlite/index.js';

const kind = libsqlKind(() => createClient);

/** SQLite, through `@libsql/client`, without the features that need `fullBundle`. */
export const sqlite: Adapter = {
  open: (source, options) => openDefined(kind, source, options),
  engineNamed: () => engine,
};
