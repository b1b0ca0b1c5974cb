import { existsSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { type Command, InvalidArgumentError, Option } from 'commander';
import { driverNames } from '../../runtime/drivers/names.js';
import type { Config } from '../../runtime/entries/config.js';
import { findConfig, loadConfig, loadEnv } from '../config/load.js';
import { type Flags, flagNames, shapingPart } from '../config/options.js';
import type { Request } from '../generate.js';
import { Problem } from '../problem.js';
import { onlyOne } from './databases.js';
import { progress, warn } from './output.js';
import { checkedUrl, OWN_CONNECTION } from './urls.js';

export interface CommonOptions {
  readonly url?: string | undefined;
  readonly out?: string | undefined;
  readonly config?: string | undefined;
  readonly name?: readonly string[] | undefined;
}

/** What the flags, the config and the environment say together. */
export interface Project {
  /** An absolute path. */
  readonly out: string;
  /** Empty if there is no file. Its folders are absolute. */
  readonly config: Config;
  readonly configFile: string | undefined;
  readonly hasUrl: boolean;
  /** The config's own way to the database, unless --url overrides it. */
  readonly connect: Config['connect'];
  /** Fails unless a well-formed one was given. */
  url(): string;
}

/** An unset variable in a script gives an empty value, which must not quietly mean the default. */
export function notEmpty(value: string): string {
  if (value.trim() === '') throw new InvalidArgumentError('It is empty.');
  return value;
}

export function withCommonOptions(command: Command): Command {
  return command
    .option('--url <url>', 'the database (default: the config, then DATABASE_URL)', notEmpty)
    .option('--out <folder>', 'the folder of the generated code (default: src/db)', notEmpty)
    .option('--config <file>', 'the config (default: the nearest tablewright.config.ts)', notEmpty);
}

export function withNameOption(command: Command): Command {
  return command.option('--name <names>', 'use only these databases, if the config lists several', collect);
}

function chosen(configs: readonly Config[], names: readonly string[] | undefined): readonly Config[] {
  const known = configs.flatMap(({ name }) => name ?? []);
  for (const name of names ?? []) {
    if (known.includes(name)) continue;
    const repair = known.length > 0 ? `It has ${known.join(', ')}.` : 'Remove --name, or make the config a list.';
    throw new Problem(`The config has no database named "${name}". ${repair}`, 2);
  }
  return configs.filter(({ name = '' }) => names?.includes(name) ?? true);
}

/** One for each database that the command is to work on. */
export async function openProjects(options: CommonOptions): Promise<Project[]> {
  const here = process.cwd();
  const configFile = options.config === undefined ? findConfig(here) : resolve(options.config);
  if (configFile !== undefined && !existsSync(configFile)) {
    throw new Problem(`There is no config at ${options.config}. Check the path, or run "tablewright init".`, 2);
  }
  const root = configFile === undefined ? here : dirname(configFile);
  loadEnv(here);
  const inEnvironment = process.env.DATABASE_URL;
  loadEnv(root);
  const configs: Config[] = configFile === undefined ? [{}] : await loadConfig(configFile);
  const projects = chosen(configs, options.name).map((config): Project => {
    const environment = [
      [inEnvironment, here],
      [process.env.DATABASE_URL, root],
    ];
    const connect = options.url === undefined ? config.connect : undefined;
    const sources = [
      [options.url, here],
      [connect ? OWN_CONNECTION : config.url, root],
      ...(config.url === undefined ? environment : []),
    ];
    const [url, folder = here] = sources.find(([given]) => given) ?? [];
    return {
      out: options.out === undefined ? (config.out ?? resolve(root, 'src/db')) : resolve(options.out),
      config,
      configFile,
      hasUrl: url !== undefined,
      connect,
      url() {
        if (url !== undefined) return checkedUrl(url, folder);
        if (config.url === '')
          throw new Problem(`In the config, the url of "${config.name}" has no value. Set its variable.`, 2);
        throw new Problem(
          'No database was specified. Pass --url, or set DATABASE_URL in the environment or in .env.',
          2,
        );
      },
    };
  });
  for (const flag of ['url', 'out', 'dir', 'to', 'table', 'schema'] as const)
    if (Reflect.get(options, flag)) onlyOne(projects, `--${flag}`);
  return projects;
}

type Listed = 'schema' | 'include' | 'exclude';

/** As commander gives them: `--no-schema` is false. */
export interface CommandOptions extends CommonOptions, Omit<Flags, Listed>, Partial<Record<Listed, string[] | false>> {
  readonly offline?: boolean;
  readonly dropRules?: boolean;
}

/** A flag that may be repeated, and takes a comma list. */
export function collect(value: string, before: string[] | false | undefined): string[] {
  return [...(before || []), ...value.split(',').map((name) => notEmpty(name).trim())];
}

function undoable(command: Command, name: string, option: Option): Command {
  return command.addOption(option).addOption(new Option(`--no-${name}`).hideHelp());
}

/** The flags that choose what is read. */
export function withScopeFlags(command: Command): Command {
  const lists = {
    schema: 'read only these schemas; the first is the default schema',
    include: 'include only these tables; * matches any text',
    exclude: 'exclude these tables; * matches any text',
  };
  for (const [name, help] of Object.entries(lists)) {
    undoable(command, name, new Option(`--${name} <names>`, help).argParser(collect));
  }
  return withNameOption(command).option('--offline', 'work from schema.json, without a database');
}

/** The flags that shape the code. */
export function withShapeFlags(command: Command): Command {
  undoable(command, 'camel-case', new Option('--camel-case', 'convert the names of tables, columns and relations'));
  undoable(command, 'zod', new Option('--zod', 'also write zod.ts, with validation schemas'));
  undoable(command, 'ddl', new Option('--ddl', 'also write ddl.ts, which rebuilds the tables'));
  return command
    .addOption(
      new Option('--driver <name>', 'the package that the generated code uses').choices(Object.keys(driverNames)),
    )
    .addOption(
      new Option('--bigint <type>', 'the type that 64-bit integers are read as').choices([
        'bigint',
        'number',
        'string',
      ]),
    )
    .addOption(new Option('--timestamps <type>', 'the type that timestamps are read as').choices(['date', 'string']))
    .addHelpText(
      'after',
      '\nFlags that affect the output are saved in schema.json. To reset a flag, pass --no-zod, --no-exclude and so on.',
    );
}

export function requestOf(project: Project, options: CommandOptions): Request {
  const { out, config, configFile } = project;
  const cleared = (name: string, value: unknown): unknown =>
    value === false && /^(schema|include|exclude)$/.test(name) ? [] : value;
  return {
    out,
    url: options.offline ? undefined : project.url(),
    connect: project.connect,
    driverOptions: config.driverOptions,
    flags: Object.fromEntries(flagNames.map((name) => [name, cleared(name, options[name])])),
    config: configFile === undefined ? undefined : shapingPart(config, dirname(configFile), out),
    dropRules: options.dropRules,
    warn,
    progress,
  };
}
