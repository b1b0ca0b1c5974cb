// Every client has its own words for TLS, and people paste URLs that were written for any of them.

import { type EngineName, tlsNegotiations, urlRules } from '../../core/engine-names.js';
import type { ConnectOptions } from './options.js';
import { badConfig, keyOf, readNamedFile, type UrlParameters } from './url-parameters.js';

/** Each mode does all that the one before it does. */
const [OFF, PREFER, REQUIRE, VERIFY_CA, VERIFY_FULL] = [0, 1, 2, 3, 4];
const modes = [
  /^(?:disabled?|false|no|off|0|optional)$/,
  /^(?:allow|prefer(?:red)?)$/,
  /^(?:required?|noverify|skipverify|trust|acceptinvalidcerts)$/,
  /^verifyca$/,
  /^(?:verify(?:full|identity)|true|yes|on|1|strict|mandatory|\{.*)$/s,
];

/** By Node's name for each: the parameters that name a file, and those that are the value. */
const files = {
  ca: ['sslrootcert', 'sslca', 'serversslcert'],
  cert: ['sslcert'],
  key: ['sslkey'],
  crl: ['sslcrl'],
  pfx: ['sslidentity'],
};
const values = {
  passphrase: ['sslpassword'],
  ciphers: ['sslcipher'],
  minVersion: ['sslminprotocolversion'],
  maxVersion: ['sslmaxprotocolversion'],
  servername: ['hostnameincertificate'],
};
const modeNames = ['sslmode', 'ssl', 'tls', 'encrypt', 'sslaccept'];
/** The switches that ask for at least a mode. */
const demands = {
  requiressl: REQUIRE,
  verifyservercertificate: VERIFY_CA,
  sslverifycert: VERIFY_CA,
  sslverifyidentity: VERIFY_FULL,
  sslverifyservercert: VERIFY_FULL,
  sslcheckhostname: VERIFY_FULL,
  rejectunauthorized: VERIFY_FULL,
};
const known = [
  ...[files, values].flatMap((table) => Object.values(table).flat()),
  ...modeNames,
  ...Object.keys(demands),
  ...'usessl ssldisabled trustservercertificate tlsversion tlsversions enabledtlsprotocols sslsni sslcompression'.split(
    ' ',
  ),
];
/** Understood with these values only. */
const restricted: Readonly<Record<string, RegExp>> = {
  channelbinding: /^(?:disable|prefer|require)$/,
  sslnegotiation: tlsNegotiations,
  gssencmode: /^(?:disable|prefer)$/,
  sslcertmode: /^allow$/,
  sslfactory: /\.nonvalidatingfactory$/,
  columnencryptionsetting: /^disabled$/,
};

/** The `checkServerIdentity` of `verify-ca`. */
export const anyHost = (): undefined => undefined;

function refuseUnknown(pairs: UrlParameters, engine: EngineName): void {
  for (const [name, value] of pairs) {
    const aboutTls = /^ssl|ssl$|ssl[ch]|tls|cert|encrypt|gssenc|truststore|keystore|binding/.test(name);
    const elsewhere = !urlRules[engine].choosesHandshake && /^(?:require|direct)$/i.test(value);
    if (!aboutTls || known.includes(name) || (restricted[name]?.test(value.toLowerCase()) && !elsewhere)) continue;
    badConfig(
      `The URL's TLS parameter "${name.slice(0, 40)}" is unknown, or its value is not supported. Remove it, and use sslmode, sslrootcert or the option "tls".`,
    );
  }
}

function nodeOptions(pairs: UrlParameters): Record<string, unknown> {
  const options: Record<string, unknown> = {};
  for (const [option, names] of Object.entries({ ...files, ...values })) {
    const name = names.find((one) => pairs.get(one));
    const value = name && pairs.get(name);
    if (!value || (option === 'ca' && value === 'system')) continue;
    const content = option in files ? readNamedFile(value, name) : value;
    options[option] = option === 'pfx' ? content : String(content);
  }
  // To Prisma, sslcert is the server's authority. A client's certificate would come with its key.
  if (pairs.has('sslaccept') && options.cert && !options.key) {
    options.ca ??= options.cert;
    delete options.cert;
  }
  return { ...options, ...versionsIn(pairs) };
}

/** The versions of TLS that a MySQL URL allows, as Node's options. */
export function versionsIn(pairs: UrlParameters | undefined): object | undefined {
  const versions = pairs
    ?.text('tlsversion', 'tlsversions', 'enabledtlsprotocols')
    ?.split(/[\s,]+/)
    .sort();
  return versions && { minVersion: versions[0], maxVersion: versions.at(-1) };
}

function modeOf(given: string): number {
  const mode = modes.findIndex((pattern) => pattern.test(keyOf(given)));
  return mode >= 0 ? mode : unknownMode();
}

function unknownMode(): never {
  return badConfig(
    'The TLS mode in the URL is unknown; use sslmode=disable, prefer, require, verify-ca or verify-full.',
  );
}

function objectIn(json: string): object {
  try {
    return JSON.parse(json);
  } catch {
    return unknownMode();
  }
}

/** The mode that the URL names. As in the clients that know several of these parameters, `sslmode` decides. */
function statedMode(pairs: UrlParameters): number | undefined {
  const [sslmode, ...others] = modeNames.map((name) => (pairs.has(name) ? modeOf(pairs.get(name) as string) : -1));
  const mode = sslmode === -1 ? Math.max(...others) : sslmode;
  if (mode !== -1) return mode;
  return pairs.flag('useSSL') === false || pairs.flag('ssl_disabled') ? OFF : undefined;
}

/** The strongest protection that the parameters ask for; undefined if they say nothing of it. */
export function tlsFrom(pairs: UrlParameters, engine: EngineName): ConnectOptions['tls'] {
  refuseUnknown(pairs, engine);
  const options = nodeOptions(pairs);
  const is = (name: string, value: string): boolean => pairs.get(name)?.toLowerCase() === value;
  const stated = statedMode(pairs);
  // To Connector/J, these two mean nothing after useSSL=false.
  const moot = stated === OFF && pairs.flag('useSSL') === false ? ['requiressl', 'verifyservercertificate'] : [];
  const floor = Math.max(
    ...Object.entries(demands).map(([name, least]) => (pairs.flag(name) && !moot.includes(name) ? least : OFF)),
    is('channelbinding', 'require') ? REQUIRE : OFF,
    is('sslnegotiation', 'direct') ? (stated === undefined ? VERIFY_FULL : REQUIRE) : OFF,
    is('sslrootcert', 'system') ? VERIFY_FULL : OFF,
  );
  if (stated === OFF) {
    return floor === OFF ? false : badConfig('The URL turns TLS off, but also requires it. Remove one.');
  }
  const trusting = pairs.flag('trustServerCertificate') || pairs.has('sslfactory');
  let implied = OFF;
  if (trusting || Object.keys(files).some((option) => option in options)) {
    implied = floor === VERIFY_CA || pairs.flag('ssl_check_hostname') === false ? VERIFY_CA : VERIFY_FULL;
  } else if (pairs.flag('useSSL') || Object.keys(options).length > 0) {
    const { verifiesAfter } = urlRules[engine];
    const verifies = verifiesAfter === 'useSSL' ? pairs.flag('useSSL') : verifiesAfter === 'any TLS parameter';
    implied = verifies ? VERIFY_FULL : PREFER;
  }
  let mode = Math.max(stated ?? implied, floor);
  // As in the engines' own clients, "require" encrypts, and verifies only against a given authority.
  if (mode === REQUIRE && options.ca && !/verify|trust|invalid/i.test(pairs.text(...modeNames) ?? '')) mode = VERIFY_CA;
  // Under strict encryption, SQL Server's own client trusts no certificate unseen either.
  if (trusting && floor < VERIFY_CA && !is('encrypt', 'strict')) mode = Math.min(mode, REQUIRE);
  if (is('sslaccept', 'strict')) mode = VERIFY_FULL;
  if (mode < REQUIRE) return mode === PREFER ? 'prefer' : undefined;
  if (mode === REQUIRE) options.rejectUnauthorized = false;
  if (mode === VERIFY_CA) options.checkServerIdentity = anyHost;
  const json = modeNames.map((name) => pairs.get(name)).find((value) => value?.trim().startsWith('{'));
  return { ...options, ...(json && objectIn(json)) };
}
