import { root, SetupError } from '../../scripts/lib/run.mjs';
import { outputOf } from './cleanup.mjs';

/**
 * Asks another process, so that the harness itself never runs the code that it measures.
 * @returns {Promise<import('ringio').EngineInfo>}
 */
export async function defaultEngine() {
  const script = "console.log(JSON.stringify(require('ringio').engineInfo()))";
  const guarded = `try { ${script} } catch (error) { console.log(JSON.stringify({ failure: error.message })) }`;
  const info = JSON.parse(await outputOf([process.execPath, '-e', guarded], { cwd: root }));
  if (info.failure) throw new SetupError(info.failure);
  return info;
}
