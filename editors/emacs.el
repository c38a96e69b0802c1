;; For Emacs with Eglot, which is built in from Emacs 29. Put these lines in init.el.  -*- lexical-binding: t -*-
(define-derived-mode muvm-mode prog-mode "muvm" "Edits MUSCMP, MUS, MUSCIL and GIER music.")
(add-to-list 'auto-mode-alist '("\\.\\(muscmp\\|mus\\|muscil\\|gier\\)\\'" . muvm-mode))
(with-eval-after-load 'eglot (add-to-list 'eglot-server-programs '(muvm-mode "muvm" "lsp")))
(add-hook 'muvm-mode-hook #'eglot-ensure)
