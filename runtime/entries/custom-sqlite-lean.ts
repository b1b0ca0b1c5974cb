import type { Adapter } from '../database/define.js';
import { customKind } from '../drivers/defined/custom.js';
import { openDefined } from '../drivers/defined/index.js';
import { sqliteProtocol } from '../drivers/defined/sqlite.js';
import { sqlite as engine } from '../engines/sqlite/index.js';

const kind = customKind('sqlite', sqliteProtocol);

/** SQLite, through your own driver, without the features that need `fullBundle`. */
export const sqlite: Adapter = {
  open: (source, options) => openDefined(kind, source, options),
  engineNamed: () => engine,
};
