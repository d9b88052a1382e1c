// Conditional requests (RFC 9110, section 13).

import type { IncomingHttpHeaders } from 'node:http';

/** The `ETag` and `Last-Modified` of a response, where it has them. */
export interface Validators {
  etag: string | undefined;
  lastModified: string | undefined;
}

const MONTHS = ['Jan', 'Feb', 'Mar', 'Apr', 'May', 'Jun', 'Jul', 'Aug', 'Sep', 'Oct', 'Nov', 'Dec'];
/** The current form and the two obsolete ones. `Date.parse` alone takes `1` for a date, and the last as local time. */
const DATE_FORMS = [
  /^\w{3}, (?<day>\d\d) (?<month>\w{3}) (?<year>\d{4}) (?<time>\d\d:\d\d:\d\d) GMT$/,
  /^\w{6,9}, (?<day>\d\d)-(?<month>\w{3})-(?<year>\d\d) (?<time>\d\d:\d\d:\d\d) GMT$/,
  /^\w{3} (?<month>\w{3}) (?<day>[ \d]\d) (?<time>\d\d:\d\d:\d\d) (?<year>\d{4})$/,
];

/** Two digits stand for the latest such year that is at most 50 years ahead. */
function fullYear(year: string): number | string {
  if (year.length === 4) return year;
  const latest = new Date().getUTCFullYear() + 50;
  return latest - ((latest - Number(year)) % 100);
}

/** Milliseconds, or NaN, with which every comparison is false: a date that is not valid is ignored. */
function parseDate(text: string | undefined): number {
  if (text === undefined) return Number.NaN;
  for (const form of DATE_FORMS) {
    const parts = form.exec(text)?.groups as Record<'day' | 'month' | 'year' | 'time', string> | undefined;
    if (parts === undefined) continue;
    const month = String(MONTHS.indexOf(parts.month) + 1).padStart(2, '0');
    return Date.parse(`${fullYear(parts.year)}-${month}-${parts.day.replace(' ', '0')}T${parts.time}Z`);
  }
  return Number.NaN;
}

export function isWeak(tag: string): boolean {
  return tag.startsWith('W/');
}

/** A comma between quotes is part of its tag. Tags without quotes are taken too, since applications set such. */
function listsTag(list: string, etag: string | undefined, comparison: 'strong' | 'weak'): boolean {
  if (list === '*') return true;
  if (etag === undefined || (comparison === 'strong' && isWeak(etag))) return false;
  if (list === etag) return true;
  const tags: string[] = list.match(/(?:W\/)?"[^"]*"|[^\s,]+/g) ?? [];
  const opaque = isWeak(etag) ? etag.slice(2) : etag;
  return tags.includes(opaque) || (comparison === 'weak' && tags.includes(`W/${opaque}`));
}

/** Whether a request asks for no range, and on no condition. */
export function wantsWholeFile(headers: IncomingHttpHeaders): boolean {
  const tags = headers['if-none-match'] ?? headers['if-match'];
  return (
    (tags ?? headers['if-modified-since'] ?? headers['if-unmodified-since'] ?? headers.range) === undefined
  );
}

/** The status that takes the place of a successful GET or HEAD, if any, in the order of section 13.2.2. */
export function checkPreconditions(headers: IncomingHttpHeaders, current: Validators): 304 | 412 | undefined {
  const match = headers['if-match'];
  const unmodifiedSince = headers['if-unmodified-since'];
  if (match) {
    if (!listsTag(match, current.etag, 'strong')) return 412;
  } else if (unmodifiedSince !== undefined && parseDate(current.lastModified) > parseDate(unmodifiedSince)) {
    return 412;
  }
  const noneMatch = headers['if-none-match'];
  if (noneMatch) return listsTag(noneMatch, current.etag, 'weak') ? 304 : undefined;
  const modifiedSince = headers['if-modified-since'];
  if (modifiedSince === undefined) return undefined;
  return parseDate(current.lastModified) <= parseDate(modifiedSince) ? 304 : undefined;
}

/** Whether `If-Range` names exactly this version. A later date does not: the file may have been rolled back. */
export function isRangeCurrent(headers: IncomingHttpHeaders, current: Validators): boolean {
  const validator = headers['if-range'] as string | undefined;
  if (!validator) return true;
  if (validator === current.etag) return !isWeak(validator);
  return parseDate(validator) === parseDate(current.lastModified);
}
