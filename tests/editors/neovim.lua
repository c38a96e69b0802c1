-- Edits piece.muscmp with the language server's help, and saves it. Neovim works out every position and makes every edit.

local PATIENCE = 60000

local function await(what, condition)
  assert(vim.wait(PATIENCE, condition, 5), "waited in vain for " .. what)
end

local function clients()
  return (vim.lsp.get_clients or vim.lsp.get_active_clients)()
end

if vim.lsp.config then
  dofile(vim.env.PROJECT .. "/editors/neovim.lua")
  vim.cmd("edit piece.muscmp")
else
  local id = vim.lsp.start_client({ cmd = { "muvm", "lsp" }, root_dir = vim.fn.getcwd() })
  vim.cmd("edit piece.muscmp")
  vim.lsp.buf_attach_client(0, id)
end
local piece = vim.api.nvim_get_current_buf()

local function await_diagnostics(count)
  await(count .. " diagnostics", function()
    return #vim.diagnostic.get(piece) == count
  end)
  return vim.diagnostic.get(piece)
end

local slip = await_diagnostics(1)[1]
local encoding = clients()[1].offset_encoding
assert(vim.fn.getline(slip.lnum + 1):sub(slip.col + 1, slip.end_col) == "SQTR", vim.inspect(slip))

--- Asks about the first place in the buffer that matches a pattern.
local function ask(question, pattern, more)
  vim.fn.cursor(1, 1)
  assert(vim.fn.search(pattern, "c") > 0, pattern)
  local params = vim.lsp.util.make_position_params(0, encoding)
  params.range = { start = params.position, ["end"] = params.position }
  params = vim.tbl_extend("force", params, more or {})
  local _, answer = next(vim.lsp.buf_request_sync(piece, "textDocument/" .. question, params, PATIENCE))
  return assert(answer.result, question .. ": " .. vim.inspect(answer))
end

vim.lsp.util.apply_workspace_edit(ask("codeAction", "SQTR", { context = { diagnostics = {} } })[1].edit, encoding)
await_diagnostics(0)

assert(ask("hover", "GAIN)").contents.value:find("I-time", 1, true))
assert(ask("signatureHelp", "440").activeParameter == 2)
assert(vim.uri_to_fname(ask("definition", "BELL 0")[1].uri):find("Études 1.the bells.muscmp$"))
assert(#ask("references", "GAIN)", { context = { includeDeclaration = true } }) == 4)
assert(ask("documentSymbol", "PLAY")[1].name == "PLAY")

vim.lsp.util.apply_workspace_edit(ask("rename", "GAIN)", { newName = "LEVEL" }), encoding)
vim.fn.append("$", "LEVEL: ")
local arrow = ask("completion", [[:\zs ]]).items[1]
vim.lsp.util.apply_text_edits({ arrow.textEdit }, piece, encoding)
vim.cmd([[$s/ $//]])
vim.cmd("wall")
vim.cmd("quitall")
