// The `fallback` option: which requests for a missing file get the page of a single-page app.

import type { IncomingMessage } from 'node:http';
import { parseWeights } from './encodings.js';
import { splitTarget } from './path.js';

/**
 * A browser names HTML in `Accept` when it navigates. For a script or an image it accepts any type, and a missing one
 * must stay a 404. But crawlers and `curl` accept any type for a page too, so then the path decides: one without an
 * extension is taken to be a page.
 */
export function wantsPage(req: IncomingMessage): boolean {
  const weights = parseWeights(req.headers.accept ?? '*/*');
  const named = weights.get('text/html');
  if (named !== undefined) return named > 0;
  const weight = weights.get('text/*') ?? weights.get('*/*') ?? 0;
  return weight > 0 && !/\.[^/]*$/.test(splitTarget(req.url ?? '/')[0]);
}
