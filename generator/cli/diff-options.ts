import type { Command } from 'commander';
import { type CommonOptions, collect, notEmpty } from './project.js';

export interface DiffOptions extends CommonOptions {
  readonly from?: string;
  readonly to?: string;
  readonly dir?: string;
  readonly scratch?: string;
  readonly rename?: readonly string[];
  readonly allowDataLoss?: boolean;
  readonly online?: boolean;
  readonly schema?: readonly string[];
  readonly exclude?: readonly string[];
  readonly generate?: boolean;
}

export function withScratchOption(command: Command): Command {
  return command.option(
    '--scratch <url>',
    "an empty database to test the SQL in (default: a new database on the URL's server)",
    notEmpty,
  );
}

export function withDiffOptions(command: Command): Command {
  return withScratchOption(command)
    .option('--rename <old=new>', 'a table or column that was renamed, as in users.nick=handle', collect)
    .option('--allow-data-loss', 'allow dropping a table or a column')
    .option('--online', 'on PostgreSQL, use statements that do not block writes')
    .option('--schema <names>', 'compare only these schemas of PostgreSQL or SQL Server', collect)
    .option('--exclude <names>', 'ignore these tables and other objects; * matches any text', collect);
}
