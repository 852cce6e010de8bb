NAMES = ["=1+1", "<img src=x onerror=\"document.title='hit'\">", "-A,'B'", "@$x$&amp;", "NA", "+</script>/基"]
