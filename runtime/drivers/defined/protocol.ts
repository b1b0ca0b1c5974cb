import type { Awaitable } from '../../core/values.js';
import type { Engine } from '../../engines/engine.js';
import type { ConnectionConfig } from '../../session/connect/config.js';
import type { SessionSetup } from '../../session/connect/setup.js';
import type { Cursor, DriverConnection } from '../../session/driver.js';
import type { ServerError } from '../../session/engine.js';
import type { Field, Statement } from '../../session/session.js';
import type { ScriptSyntax } from '../../sql/scripts.js';
import type { DriverDefinition, DriverResult, DriverStatement, DriverValue } from './contract.js';

/** How a connection sends statements. None of these looks at them. */
export interface Sender {
  send(statement: DriverStatement): Promise<DriverResult>;
  /** In order and on one connection. Outside a transaction, they are all or nothing. */
  sendAll(statements: readonly DriverStatement[]): Promise<readonly DriverResult[]>;
}

/** The settings that each transaction, and each statement outside one, must start with. */
export interface LocalSettings {
  /** True once the server is known to have them anyway. */
  readonly fit: boolean | undefined;
  /** The user asked for some of them, so nothing may run without. */
  readonly asked: boolean;
  /** The statement sets nothing, and `learn` throws if they are not there. */
  readonly onlyChecks?: boolean;
  readonly statement: DriverStatement;
  /** Takes the statement's result. */
  learn(result: DriverResult | undefined): void;
  /** Throws a better error, if a setting is what made a statement fail. `idle` is given outside a transaction. */
  explain?(error: ServerError, idle: Sender | undefined): Promise<void>;
}

/** What an engine needs between the session and a defined driver. One is made for each driver. */
export interface Protocol {
  readonly engine: Engine;
  readonly script: ScriptSyntax;
  /** A script is all or nothing. */
  readonly atomicScripts?: boolean;
  readonly version?: string;
  placeholder(position: number): string;
  toBind(value: unknown): DriverValue;
  /** The statement as the driver takes it, if that is more than converting each bind. */
  prepare?(statement: Statement, sender: Sender): Awaitable<DriverStatement> | undefined;
  /** It may have to ask the server for the types. */
  fieldsOf(result: DriverResult, sender: Sender, selfTyped?: boolean): Awaitable<() => readonly Field[]>;
  /** Undefined if the error means that the connection is lost. */
  readError(error: Error): ServerError | undefined;
  /** What an open transaction has become after one of its statements failed. */
  stateAfter(error: ServerError, sql: string, sender: Sender): Awaitable<DriverConnection['state']>;
  settingsOf?(setup: SessionSetup | undefined): LocalSettings;
  /** The statement that gives a callback's transaction what this BEGIN asks for, if it asks for anything. */
  modeOf?(begin: string): string | undefined;
  /** A result for a statement of our own that some hosts refuse. */
  fallback?(statement: Statement): DriverResult | undefined;
  /** Reads in batches with SQL alone. Undefined if the statement cannot be read so. */
  openCursor?(connection: DriverConnection, statement: Statement, batchSize: number): Promise<Cursor | undefined>;
}

/** Makes the protocol, and refuses the options that it cannot honour. */
export type ProtocolFor = (definition: DriverDefinition, config: ConnectionConfig) => Protocol;

export const plainStatement = (sql: string): DriverStatement => ({ sql, binds: [], kind: 'raw' });
