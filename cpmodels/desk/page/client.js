// Requests to the desk. The token comes from the address's #token=… or from the user, and is kept for this tab only.
const TIMEOUT_MS = { GET: 10_000, POST: 60_000, DELETE: 60_000 };

export const keepToken = token => sessionStorage.setItem("token", token);

if (location.hash.startsWith("#token=")) {
  keepToken(location.hash.slice("#token=".length));
  history.replaceState(null, "", location.pathname);
}

export async function ask(path, method = "GET", body = undefined) {
  const token = sessionStorage.getItem("token");
  const headers = { "Content-Type": "application/json", ...(token && { Authorization: `Bearer ${token}` }) };
  let response, answer;
  try {
    response = await fetch(`api/${path}`, { method, headers, body: JSON.stringify(body), signal: AbortSignal.timeout(TIMEOUT_MS[method]) });
    answer = await response.json();
  } catch {
    throw new Error(method === "GET" ? "The desk does not answer." : "The desk did not answer. Look under Entries to see whether it has taken this.");
  }
  if (!response.ok) throw Object.assign(new Error(answer.errors.join("\n")), { status: response.status });
  return answer;
}
