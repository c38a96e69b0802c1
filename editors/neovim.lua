-- For Neovim 0.11 or later. Put these lines in init.lua.
vim.filetype.add({ extension = { muscmp = "muscmp", mus = "mus", muscil = "muscil", gier = "gier" } })
vim.lsp.config("muvm", {
  cmd = { "muvm", "lsp" },
  filetypes = { "muscmp", "mus", "muscil", "gier" },
  root_markers = { ".git" },
})
vim.lsp.enable("muvm")
