"""One small PSS/E case, written in each revision's layout."""


def raw(revision):
    new, ratings = revision > 33, ",0" * (12 if revision > 33 else 3)
    name, regulated = ",'A LINE'" if new else "", "0,0" if revision == 35 else "0"
    switched = "2,'1',1,0,1,1.05,0.95,0,0,100,'',-15" if revision == 35 else "2,1,0,1,1.05,0.95,0,100,'',-15"
    sections = [
        "1,'NORTH / 1',200,3,1,1,1,1.02,0\n2,'SOUTH',200,1,1,1,1,1,-3\n3,'GEN',20,2,1,1,1,1,30\n"
        "4 'LOW' 100\n5,'TER',10\n6,'DEAD',200,4\n7,'CAP',200",
        "4,'1',1,,,40,15,5,1,10,-2\n6,'1',1,,,9,1",
        "2,'1',1,0,30",
        f"1,'1',0,0,99,-99,1.02,{regulated},100,0,0.1,0,0,1,1\n3,'1',100,0,99,-99,1,{regulated},200,0,0.3,0,0,1,1",
        f"1,-2,'1 ',0.01,0.1,0{name}{ratings},0,-0.2,0,0,1,1,50\n2,1,'2',0.01,0.1,0{name}{ratings},0,0,0,0,1,1,0\n"
        f"2,6,'1',0.01,0.1\n2,7,'1',0,-0.02",
        *(["1,7,'@1',0.0001" + ",0" * 12 + ",0,1,1,2,'TIE'"] if new else []),
        "2,3,0,'1',2,3,1,0,0,2,'GSU',1\n600000,0.1,200\n210,200,-30\n20,20\n"
        "2,4,5,'1',1,1,1,0,0,2,'AUTO',1\n0,0.08,100,0,0.15,100,0,0.25,100\n1,0,0\n1.025,0,0\n1,0,30",
        "1,1,0,10,'AREA'",
        *[""] * 8,
        "'STATCOM',2,0,1",
        switched,
        "",
        "",
    ]
    head = f"0, 100.0, {revision}, 0, 1, 50.0 / a case of our own\nIT'S A TITLE\n\n"
    if new:
        head = f'@!IC,SBASE,REV\n{head}GENERAL, THRSHZ=0.0001\nRATING, 1, "RATE1"\n0 / END OF SYSTEM-WIDE DATA\n@! I\n'
    return head + "".join(f"{section}\n0 / END\n" for section in sections) + "Q\n"


def seq(revision):
    offset = 10 if revision > 33 else 0
    sections = [
        "1,'1',0,0.1,0.1,0.1,0,0.1,0,0.2,1,0,0\n3,'1',0,0.2,0.3,1.8,0,0.22,0,0.1,2,5,0",
        "4,'1',0,0,1,55,18",
        "1,2,'1',0.03,0.3,0\n1,2,'2',0.03,0.3,0\n8,9,'1',0,1",
        "1,2,'1',2,1,'2',-0.02,-0.15\n1,2,'1',2,6,'1',0,0.01",
        f"3,2,0,'1',2,3,{3 + offset},0,0,0,0.09,4,0\n2,4,5,'1',1,1,113,0,0,0,0.08,0,0,0,-0.01,0,0,0,0.14",
        "",
        "2,'1',0,30",
        "",
    ]
    options = "RPTFORMAT, AMPOUT=0\n0 / END OF SYSTEM-WIDE DATA\n" if revision > 33 else ""
    return f"0, {revision}\n{options}" + "".join(f"{section}\n0 / END\n" for section in sections) + "Q\n"
