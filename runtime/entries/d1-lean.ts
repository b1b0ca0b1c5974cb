import type { Adapter } from '../database/define.js';
import { d1Kind } from '../drivers/d1/index.js';
import { openDefined } from '../drivers/defined/index.js';
import { sqlite as engine } from '../engines/sqlite/index.js';

/** SQLite, through Cloudflare's D1, without the features that need `fullBundle`. */
export const sqlite: Adapter = {
  open: (source, options) => openDefined(d1Kind, source, options),
  engineNamed: () => engine,
};
